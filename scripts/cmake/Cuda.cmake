# Adds the CUDA kernels to driftmix_gpu if the toolkit is there. nvcc is called directly, since CMake before 3.25.2 cannot
# ask it for C++20.
find_package(CUDAToolkit 12 QUIET)
if(NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
  message(STATUS "No CUDA toolkit, so sweeps will use the CPU")
  set(DRIFTMIX_CUDA OFF)
  return()
endif()

# The oldest cards that this nvcc knows, from the V100 on. CUDA 13 has dropped that one.
execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} --list-gpu-arch OUTPUT_VARIABLE virtual ERROR_QUIET)
set(oldest compute_75)
if(virtual MATCHES "compute_70\n")
  set(oldest compute_70)
endif()

# A toolkit can be there and still fail, most often because the host's compiler is too new for it.
set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/cuda_probe)
file(WRITE ${probe}.cu "#include <algorithm>\n#include <cmath>\n#include <variant>\n__global__ void probe() {}\n")
if(NOT DRIFTMIX_WORKING_NVCC STREQUAL CUDAToolkit_NVCC_EXECUTABLE)
  execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} -std=c++20 -arch=${oldest} -c ${probe}.cu -o ${probe}.o
                  RESULT_VARIABLE failed OUTPUT_QUIET ERROR_VARIABLE reason)
  if(failed)
    message(WARNING "The CUDA toolkit cannot compile, so sweeps will use the CPU. It said:\n${reason}")
    set(DRIFTMIX_CUDA OFF)
    return()
  endif()
  set(DRIFTMIX_WORKING_NVCC ${CUDAToolkit_NVCC_EXECUTABLE} CACHE INTERNAL "")
endif()

# PTX, which a driver compiles for its own card on first use, and machine code for those named that this nvcc knows.
set(DRIFTMIX_CUDA_ARCHITECTURES "86;90" CACHE STRING "GPUs to compile for, at half a minute each, or 'current'")
set(architectures ${DRIFTMIX_CUDA_ARCHITECTURES})
if(architectures STREQUAL "current")
  set(architectures 70 75 80 86 90 100 120)
endif()
execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} --list-gpu-code OUTPUT_VARIABLE known)
set(code ${oldest})
foreach(architecture IN LISTS architectures)
  if(known MATCHES "sm_${architecture}\n")
    string(APPEND code ,sm_${architecture})
  endif()
endforeach()

# Division and square roots may be off by two in the last place, which spares each a branch to a slow path.
set(nvcc ${CUDAToolkit_NVCC_EXECUTABLE} -std=c++20 -O2 --expt-relaxed-constexpr --prec-div=false --prec-sqrt=false
         -arch=${oldest} -I${PROJECT_SOURCE_DIR} -I${PROJECT_SOURCE_DIR}/include
         -Xcompiler=-fPIC,-idirafter,${DRIFTMIX_Random123_philox_h}
         ${PROJECT_SOURCE_DIR}/harness/gpu/runtime/entries.cu)
# For the bundle, and for reading the machine code.
set(DRIFTMIX_NVCC_COMMAND "${nvcc}" CACHE INTERNAL "")

set(entries ${PROJECT_BINARY_DIR}/cuda_entries.o)
add_custom_command(
  OUTPUT ${entries}
  COMMAND ${nvcc} --threads 0 -code=${code} -Xfatbin=-compress-all
          $<IF:$<BOOL:${DRIFTMIX_WERROR}>,-Werror=all-warnings,-Wreorder>
          -MD -MF ${entries}.d -c -o ${entries}
  DEPFILE ${entries}.d
  COMMENT "Building the CUDA kernels"
  VERBATIM)
target_sources(driftmix_gpu PRIVATE ${entries})
target_compile_definitions(driftmix_gpu PRIVATE DRIFTMIX_CUDA)
target_include_directories(driftmix_gpu SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
# The static runtime looks for the driver only when it is first called, so the program starts without one.
target_link_libraries(driftmix_gpu PUBLIC ${CUDA_cudart_static_LIBRARY} ${CMAKE_DL_LIBS} rt)
