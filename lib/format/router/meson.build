core_sources += files('dataplane_section.c', 'ospf_section.c', 'port_section.c', 'route_sections.c',
  'router_file.c')
