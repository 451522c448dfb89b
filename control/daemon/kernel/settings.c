#include "daemon/kernel/settings.h"

#include <stdio.h>

enum {
	STRICT_PATH_FILTER = 1,
};

/* -1 if there is no such setting, as without IPv6. */
static int read_setting(const char *family, const char *interface, const char *name)
{
	char path[128];

	snprintf(path, sizeof path, "/proc/sys/net/%s/conf/%s/%s", family, interface, name);

	FILE *file = fopen(path, "re");

	if (!file)
		return -1;

	int digit = fgetc(file);

	fclose(file);
	return digit == EOF ? -1 : digit - '0';
}

static void advise_port(const struct interface *link, json_t *advice)
{
	int filter = read_setting("ipv4", link->name, "rp_filter");
	int common_filter = read_setting("ipv4", "all", "rp_filter");

	if (!read_setting("ipv4", link->name, "forwarding"))
		json_array_append_new(
			advice,
			json_sprintf(
				"IPv4 forwarding is off on %s, so Linux drops what the data "
				"plane leaves to it: run sysctl -w net/ipv4/conf/%s/forwarding=1",
				link->name, link->name));
	if ((filter > common_filter ? filter : common_filter) == STRICT_PATH_FILTER)
		json_array_append_new(
			advice,
			json_sprintf(
				"reverse path filtering is strict on %s, and optimal paths "
				"are not symmetric: run sysctl -w net/ipv4/conf/%s/rp_filter=2",
				link->name, link->name));
}

json_t *settings_advise(const struct interfaces *interfaces)
{
	json_t *advice = json_array();
	bool has_ipv6 = false;

	for (size_t p = 0; p < interfaces->port_count; p++) {
		const struct interface *link =
			interfaces_find(interfaces, interfaces->ports[p].ifindex);

		if (link)
			advise_port(link, advice);
	}
	for (size_t a = 0; a < interfaces->address_count; a++)
		has_ipv6 |= interfaces->addresses[a].local.family == SPEF_IPV6 &&
			    interfaces_port_name(interfaces, interfaces->addresses[a].ifindex);
	if (has_ipv6 && !read_setting("ipv6", "all", "forwarding"))
		json_array_append_new(
			advice,
			json_string("IPv6 forwarding is off, so Linux drops what the data plane "
				    "leaves to it: run sysctl -w net.ipv6.conf.all.forwarding=1"));
	return advice;
}
