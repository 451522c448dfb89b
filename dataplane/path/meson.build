dataplane_sources += files('flow_hash.c', 'inspect.c', 'outcome.c', 'path.c')

# One source, built once for each instruction set.
if host_machine.cpu_family() == 'x86_64'
  foreach name, flags : {'avx2': ['-mavx2'], 'avx512': ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl']}
    dataplane_libraries += static_library('path-' + name, 'vector.c', c_args: flags,
      include_directories: dataplane_include, dependencies: dataplane_dependencies)
  endforeach
endif
