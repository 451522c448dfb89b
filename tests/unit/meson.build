# Each folder adds [name, sources, dependencies] for each of its test programs.
unit_tests = []
foreach part : ['base', 'format', 'solver', 'engine', 'ports', 'control', 'kernel', 'ospf']
  subdir(part)
endforeach

unit_programs = []
threaded_programs = []
foreach unit : unit_tests
  program = executable('test-' + unit[0], unit[1], dependencies: [cmocka_dep, unit[2]],
    build_by_default: false)
  is_threaded = unit[0].endswith('-threads')
  test(unit[0], program, workdir: meson.project_source_root(), timeout: 300,
    suite: is_threaded ? ['threads'] : [])
  threaded_programs += is_threaded ? [program] : []
  unit_programs += program
endforeach
alias_target('unit-tests', unit_programs)
alias_target('threaded-tests', threaded_programs)
