unit_tests += [
  ['value', files('test_value.c'), core_dep],
  ['ini', files('test_ini.c'), core_dep],
]
