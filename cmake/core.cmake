# The search: every .cpp file under core/, as the module ccbs_planner._core.

# A pybind11 from pip is found through its own module; the system's is found without help.
execute_process(
  COMMAND ${Python3_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})
find_package(Threads REQUIRED)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cpp)
if(CCBS_SANITIZE)
  # CCBS_SANITIZE is "thread", or any other true value for the checks of memory and arithmetic.
  if(CCBS_SANITIZE STREQUAL "thread")
    set(sanitizers -fsanitize=thread)
  else()
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  endif()
  pybind11_add_module(_core NO_EXTRAS ${core_sources})
  target_compile_options(_core PRIVATE ${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  target_compile_definitions(_core PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
else()
  # colcon sets no build type, so the search asks for optimisation itself.
  pybind11_add_module(_core ${core_sources})
  target_compile_options(_core PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3 -DNDEBUG>)
  target_link_options(_core PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3>)
endif()
target_compile_features(_core PRIVATE cxx_std_17)
target_compile_options(_core PRIVATE -Wall -Wextra)
target_include_directories(_core PRIVATE core)
target_link_libraries(_core PRIVATE Threads::Threads)
install(TARGETS _core LIBRARY DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})
