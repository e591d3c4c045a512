# For colcon. pip uses setup.py instead.
cmake_minimum_required(VERSION 3.21)
project(snmpc_controller)

include(msg/messages.cmake)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

# The Python that has requirements.txt. ROS's own tools keep running on the system's.
set(SNMPC_PYTHON "" CACHE STRING "By default the workspace's .venv-snmpc, or else the one that ROS uses")
get_filename_component(workspace "${CMAKE_BINARY_DIR}/../.." ABSOLUTE)
if(NOT SNMPC_PYTHON AND EXISTS "${workspace}/.venv-snmpc/bin/python")
  set(SNMPC_PYTHON "${workspace}/.venv-snmpc/bin/python")
elseif(NOT SNMPC_PYTHON)
  set(SNMPC_PYTHON "${Python3_EXECUTABLE}")
endif()

# rosidl installs a Python package of this name, with `msg` in it. Ours goes over that.
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY msg/autoware msg/ros DESTINATION share/${PROJECT_NAME}/msg)
install(FILES msg/messages.cmake DESTINATION share/${PROJECT_NAME}/msg)
foreach(script snmpc snmpc_controller)
  file(READ scripts/${script} text)
  string(REPLACE "/usr/bin/env python3" "${SNMPC_PYTHON}" text "${text}")
  file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/scripts/${script}" "${text}")
  file(CHMOD "${CMAKE_CURRENT_BINARY_DIR}/scripts/${script}"
    PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/scripts/${script}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/scripts/snmpc" DESTINATION bin)

# The installed package builds its own solver, and stand-ins for the message packages that are absent.
set(prebuilt "${CMAKE_INSTALL_PREFIX}/share/${PROJECT_NAME}/prebuilt")
install(CODE "
  set(ENV{SNMPC_BUILD_DIR} \"${prebuilt}\")
  execute_process(
    COMMAND \"${SNMPC_PYTHON}\" -m snmpc_controller build
    WORKING_DIRECTORY \"${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}\"
    OUTPUT_VARIABLE built ERROR_VARIABLE notes RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR \"\${notes}\nIs all of requirements.txt installed for ${SNMPC_PYTHON}? See docs/install.md\")
  endif()
  file(WRITE \"${prebuilt}/interpreter\" \"${SNMPC_PYTHON}\")
  file(REMOVE \"${prebuilt}/messages\")
  if(built MATCHES \"messages: ([^\n]+)\")
    file(CREATE_LINK \"\${CMAKE_MATCH_1}\" \"${prebuilt}/messages\" SYMBOLIC)
  endif()
")
# At the end of the path, so that the real packages win whenever they come.
set(hook "${CMAKE_CURRENT_BINARY_DIR}/stand_in_messages.dsv.in")
file(WRITE "${hook}" "append-non-duplicate;PYTHONPATH;share/${PROJECT_NAME}/prebuilt/messages/python\n")
ament_environment_hooks("${hook}")

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # Not from the source folder, so that the tests import the installed package.
  ament_add_pytest_test(tests test TIMEOUT 3600 PYTHON_EXECUTABLE "${SNMPC_PYTHON}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endif()

ament_package()
