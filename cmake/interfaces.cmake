# The messages, services and actions: every file in msg/, srv/ and action/.

list(APPEND interface_dependencies builtin_interfaces geometry_msgs std_msgs)
foreach(package rosidl_default_generators action_msgs ${interface_dependencies})
  find_package(${package} REQUIRED)
endforeach()

# The ROS wheels export include folders that exist only where they were built, which CMake refuses.
foreach(package action_msgs service_msgs unique_identifier_msgs ${interface_dependencies})
  set(target ${package}::${package}__rosidl_generator_py)
  if(TARGET ${target})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(existing "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND existing "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
  endif()
endforeach()

# Only C++ nodes load these libraries, which take most of the time to build.
if(NOT CCBS_CPP_INTERFACES)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^rosidl_[a-z_]+_cpp:")
endif()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})
ament_export_dependencies(rosidl_default_runtime)

# CMake refuses to export a folder in the source tree, and numpy's headers lie there with .venv.
set(target ${PROJECT_NAME}__rosidl_generator_py)
get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
if(folders)
  list(TRANSFORM folders REPLACE ".+" "$<BUILD_INTERFACE:\\0>" REGEX "^/")
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
endif()
