cli_main = files('main.c')

# Each folder is one group of commands, and adds to these lists.
cli_sources = files('command.c', 'table.c')
cli_dependencies = [spef_dep]
foreach group : ['planning', 'files', 'router', 'capture', 'lab', 'bench']
  subdir(group)
endforeach

cli_dep = declare_dependency(
  link_with: static_library('cli', cli_sources, include_directories: control_include,
    dependencies: cli_dependencies),
  include_directories: control_include, dependencies: cli_dependencies)
