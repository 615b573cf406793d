# Language level, warnings and code generation for every target.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Fused multiply-add would make results depend on the processor.
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports these falsely inside std::string and std::optional.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(CACHEREPLAY_WERROR)
  add_compile_options(-Werror)
endif()
if(CACHEREPLAY_SANITIZE)
  add_compile_options(-fsanitize=${CACHEREPLAY_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${CACHEREPLAY_SANITIZE})
endif()

find_program(MOLD_PROGRAM mold)
if(MOLD_PROGRAM)
  add_link_options(-fuse-ld=mold)
endif()

# Precompiled headers halve a first build, but defeat a compiler cache.
include(CMakeDependentOption)
cmake_dependent_option(CACHEREPLAY_PRECOMPILE "Precompile system headers" ON
                       "NOT CMAKE_CXX_COMPILER_LAUNCHER" OFF)
