control_include = include_directories('.')

subdir('daemon')
subdir('cli')
