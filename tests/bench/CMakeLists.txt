# The standard workload's generator, and bare kernels as a yardstick. run.py builds them on demand.
foreach(tool limit make_workload)
  add_executable(${tool} EXCLUDE_FROM_ALL ${tool}.cc)
endforeach()
add_custom_target(bench_tools DEPENDS cachereplay limit make_workload)
