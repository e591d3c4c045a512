# For colcon. pip uses setup.py instead.
cmake_minimum_required(VERSION 3.21)
project(snmpc_controller)

include(msg/messages.cmake)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

# rosidl installs a Python package of this name, with `msg` in it. Ours goes over that.
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY msg/autoware DESTINATION share/${PROJECT_NAME}/msg)
install(FILES msg/messages.cmake DESTINATION share/${PROJECT_NAME}/msg)
install(PROGRAMS scripts/snmpc scripts/snmpc_controller DESTINATION lib/${PROJECT_NAME})

# The installed package builds its own solver, and stand-ins for the Autoware messages that are absent.
set(prebuilt "${CMAKE_INSTALL_PREFIX}/share/${PROJECT_NAME}/prebuilt")
install(CODE "
  set(ENV{SNMPC_BUILD_DIR} \"${prebuilt}\")
  execute_process(
    COMMAND \"${Python3_EXECUTABLE}\" -m snmpc_controller build
    WORKING_DIRECTORY \"${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}\"
    OUTPUT_VARIABLE built ERROR_VARIABLE notes RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR \"\${notes}\nIs all of requirements.txt installed for ${Python3_EXECUTABLE}?\")
  endif()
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
  ament_add_pytest_test(tests test TIMEOUT 1800 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endif()

ament_package()
