exports = meson.current_source_dir() / 'exports.map'
libspef = shared_library('spef', 'planner.c', dependencies: spef_dep, version: meson.project_version(),
  soversion: '0', link_args: '-Wl,--version-script=' + exports, link_depends: exports, install: true)
install_headers('spef.h')

# By flags, not by the target, which would make users install the headers of what it links.
import('pkgconfig').generate(name: 'libspef', libraries: ['-L${libdir}', '-lspef'],
  description: 'Optimal traffic engineering with two weights for each link')

executable('libspef-example', 'example.c', link_with: libspef)
