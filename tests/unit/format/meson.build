unit_tests += [
  ['value', files('test_value.c'), core_dep],
  ['ini', files('test_ini.c'), core_dep],
  ['ini-writer', files('test_ini_writer.c'), spef_dep],
  ['network-file', files('test_network_file.c'), spef_dep],
]
