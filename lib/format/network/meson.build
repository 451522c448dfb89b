planning_sources += files('csv_demands.c', 'csv_layout.c', 'csv_rows.c', 'gml.c', 'graphml.c', 'ini_reader.c', 'ini_writer.c',
  'network_file.c', 'notes.c', 'reader.c', 'reader_links.c', 'repetita.c', 'sndlib.c', 'sndlib_xml.c',
  'speed_label.c', 'xml.c', 'zoo.c')
planning_dependencies += dependency('expat')
