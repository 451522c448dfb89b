/*
 * What differs between DPDK 22.11, 23.11 and 24.11. Only 22.11 has been built.
 *
 * The rest of the data plane avoids what was renamed: it uses C11 atomics and POSIX threads, holds
 * IPv6 addresses as bytes, and spells out its own attributes.
 */
#ifndef SPEF_PORTS_COMPAT_H
#define SPEF_PORTS_COMPAT_H

#include <rte_telemetry.h>
#include <rte_version.h>

#if RTE_VERSION < RTE_VERSION_NUM(22, 11, 0, 0)
#error "spef needs DPDK 22.11 or later"
#endif

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

#endif
