# Generates the current project's messages from its msg/ folder.
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB definitions RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" "${CMAKE_CURRENT_SOURCE_DIR}/msg/*.msg")
set(dependencies builtin_interfaces)
if(PROJECT_NAME MATCHES "planning|ackermann|tf2")
  list(APPEND dependencies geometry_msgs std_msgs)
endif()
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

# The ROS wheels name include folders of the machine that built them.
get_directory_property(imported IMPORTED_TARGETS)
foreach(target ${imported})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/cp")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

# Nothing in a virtual environment reads the C++ types, and they are half of the work.
if(ONLY_FOR_PYTHON)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")
endif()

rosidl_generate_interfaces(${PROJECT_NAME} ${definitions} DEPENDENCIES ${dependencies})
ament_export_dependencies(rosidl_default_runtime)
