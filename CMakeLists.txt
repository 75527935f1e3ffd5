cmake_minimum_required(VERSION 3.20)
project(intersection_pdip)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# The messages use no other package's types, so there are no DEPENDENCIES.
file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages})

# Most of the build is parsing the same C++ headers again for each message.
foreach(support c cpp fastrtps_c fastrtps_cpp introspection_cpp)
  if(TARGET ${PROJECT_NAME}__rosidl_typesupport_${support})
    set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${support}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()

# rosidl has already called ament_python_install_package(${PROJECT_NAME}); a second call clashes.
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE PATTERN "msg" EXCLUDE PATTERN "*.so" EXCLUDE)
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

function(install_script name destination module arguments)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/scripts/${name}")
  file(WRITE "${script}" "#!${Python3_EXECUTABLE}\nimport sys\n"
    "from ${PROJECT_NAME}.${module} import main\nsys.exit(main(${arguments}))\n")
  file(CHMOD "${script}" PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION ${destination})
endfunction()

install_script(intersection-pdip bin cli.main "")
foreach(node host_recorder intersection_center lane_center recorder vehicle_agent vehicle_dynamics
    carla_bridge carla_client onboard_agent sumo_plant vehicle_actuator vehicle_simulator)
  install_script(${node} lib/${PROJECT_NAME} nodes.main "['${node}', *sys.argv[1:]]")
endforeach()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 3600 ENV OPENBLAS_NUM_THREADS=1)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
