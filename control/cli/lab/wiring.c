#include "cli/lab/wiring.h"

#include <fcntl.h>
#include <math.h>
#include <net/ethernet.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/lab/names.h"
#include "cli/lab/namespace.h"

enum {
	/* Linux reports a veth's carrier at once only if its two ends have different indices. */
	FIRST_EDGE_INDEX = 100,
	FIRST_CABLE_INDEX = 102,
	TX_BYTES_COLUMN = 8, /* of /proc/net/dev */
};

struct setting {
	const char *path, *value;
};

/* A new namespace inherits the machine's IPv4 settings, so all that matter are set. */
static const struct setting common_settings[] = {
	{"ipv4/conf/all/rp_filter", "0"},     {"ipv4/conf/default/rp_filter", "0"},
	{"ipv4/icmp_ratelimit", "0"},	      {"ipv6/conf/all/disable_ipv6", "0"},
	{"ipv6/conf/all/accept_dad", "0"},    {"ipv6/conf/default/accept_dad", "0"},
	{"ipv6/conf/default/accept_ra", "0"}, {"ipv6/conf/default/keep_addr_on_down", "1"},
	{"ipv6/icmp/ratelimit", "0"},	      {0},
};

static const struct setting router_settings[] = {
	{"ipv4/ip_forward", "1"},
	{"ipv4/conf/all/forwarding", "1"},
	{"ipv4/conf/default/forwarding", "1"},
	{"ipv4/conf/all/send_redirects", "0"},
	{"ipv4/conf/default/send_redirects", "0"},
	{"ipv4/fib_multipath_hash_policy", "1"},
	{"ipv4/icmp_errors_use_inbound_ifaddr", "1"},
	{"ipv6/conf/all/forwarding", "1"},
	{"ipv6/fib_multipath_hash_policy", "1"},
	{0},
};

static const struct setting host_settings[] = {
	{"ipv4/ip_forward", "0"},
	{0},
};

static enum spef_status apply(const struct setting *settings, struct spef_error *error)
{
	for (; settings->path; settings++) {
		char *path = spef_format("/proc/sys/net/%s", settings->path);
		int file = open(path, O_WRONLY | O_CLOEXEC);
		bool failed = file < 0 || write(file, settings->value, strlen(settings->value)) < 0;

		if (failed)
			spef_error_set_errno(error, "cannot set %s in the lab's namespace", path);
		if (file >= 0)
			close(file);
		free(path);
		if (failed)
			return SPEF_FAILED;
	}
	return SPEF_OK;
}

/* All namespaces share one seed, by which routers in a row would choose alike. Linux 6.11 and
 * later. */
static void seed_multipath_hash(uint32_t router)
{
	char *seed = spef_format("%u", router + 1);
	struct spef_error older_linux;

	apply((struct setting[]){{"ipv4/fib_multipath_hash_seed", seed}, {0}}, &older_linux);
	free(seed);
}

static enum spef_status apply_settings(const struct lab *lab, uint32_t router, enum lab_side side,
				       struct spef_error *error)
{
	if (namespace_enter(lab_namespace(lab, router, side).text, error))
		return SPEF_FAILED;

	enum spef_status status = apply(common_settings, error);

	if (!status)
		status = apply(side == LAB_HOST ? host_settings : router_settings, error);
	seed_multipath_hash(router);
	namespace_leave();
	return status;
}

/* Commands for one run of `ip`. */
struct script {
	FILE *stream;
	char *text;
	size_t size;
};

static FILE *script_open(struct script *script)
{
	script->stream = open_memstream(&script->text, &script->size);
	if (!script->stream)
		abort();
	return script->stream;
}

static enum spef_status script_run(struct script *script, const char *namespace,
				   struct spef_error *error)
{
	fclose(script->stream);

	enum spef_status status = wait_unless_interrupted(0, error);

	if (!status)
		status = namespace_run(namespace, (const char *[]){"ip", "-batch", "-", NULL},
				       script->text, error);
	free(script->text);
	return status;
}

static enum spef_status add_namespaces(const struct lab *lab, uint32_t router,
				       struct spef_error *error)
{
	struct script script;

	fprintf(script_open(&script), "netns add %s\nnetns add %s\n",
		lab_namespace(lab, router, LAB_ROUTER).text,
		lab_namespace(lab, router, LAB_HOST).text);
	if (script_run(&script, NULL, error) || apply_settings(lab, router, LAB_ROUTER, error))
		return SPEF_FAILED;
	return apply_settings(lab, router, LAB_HOST, error);
}

static void add_veth(FILE *commands, const char *name, size_t index, struct lab_text far_namespace)
{
	fprintf(commands,
		"link add %s index %zu numtxqueues 1 numrxqueues 1 type veth "
		"peer name %s index %zu numtxqueues 1 numrxqueues 1 netns %s\n",
		name, index, name, index + 1, far_namespace.text);
}

/* Made from inside, so that no interface ever shows in the machine's own namespace. */
static enum spef_status add_cables(const struct lab *lab, uint32_t router, struct spef_error *error)
{
	struct script script;
	FILE *commands = script_open(&script);

	add_veth(commands, LAB_EDGE_PORT, FIRST_EDGE_INDEX, lab_namespace(lab, router, LAB_HOST));
	for (size_t c = 0; c < lab->cable_count; c++)
		if (lab->cables[c].routers[0] == router)
			add_veth(commands, lab_port(c).text, FIRST_CABLE_INDEX + 2 * c,
				 lab_namespace(lab, lab->cables[c].routers[1], LAB_ROUTER));
	return script_run(&script, lab_namespace(lab, router, LAB_ROUTER).text, error);
}

static void bring_up(FILE *commands, const char *name, struct spef_prefix ipv4,
		     struct spef_prefix ipv6)
{
	fprintf(commands, "address add %s dev %s\naddress add %s dev %s nodad\nlink set %s up\n",
		spef_prefix_text(&ipv4).text, name, spef_prefix_text(&ipv6).text, name, name);
}

static enum spef_status add_addresses(const struct lab *lab, uint32_t router, enum lab_side side,
				      struct spef_error *error)
{
	struct script script;
	FILE *commands = script_open(&script);

	fputs("link set lo up\n", commands);
	bring_up(commands, LAB_EDGE_PORT, lab_edge_address(router, side, SPEF_IPV4),
		 lab_edge_address(router, side, SPEF_IPV6));
	for (uint8_t family = SPEF_IPV4; side == LAB_HOST && family; family = next_family(family)) {
		struct spef_prefix gateway = lab_edge_address(router, LAB_ROUTER, family);

		fprintf(commands, "route add %s via %s\n",
			family == SPEF_IPV4 ? "0.0.0.0/0" : "::/0",
			spef_address_text(&gateway.address).text);
	}
	for (size_t c = 0; side == LAB_ROUTER && c < lab->cable_count; c++)
		for (unsigned end = 0; end < 2; end++)
			if (lab->cables[c].routers[end] == router)
				bring_up(commands, lab_port(c).text,
					 lab_cable_address(c, end, SPEF_IPV4),
					 lab_cable_address(c, end, SPEF_IPV6));
	return script_run(&script, lab_namespace(lab, router, side).text, error);
}

enum spef_status wiring_build(const struct lab *lab, struct spef_error *error)
{
	size_t count = lab->network->router_count;

	for (uint32_t r = 0; r < count; r++)
		if (add_namespaces(lab, r, error))
			return SPEF_FAILED;
	for (uint32_t r = 0; r < count; r++)
		if (add_cables(lab, r, error))
			return SPEF_FAILED;
	for (uint32_t r = 0; r < count; r++)
		if (add_addresses(lab, r, LAB_ROUTER, error) ||
		    add_addresses(lab, r, LAB_HOST, error))
			return SPEF_FAILED;
	return SPEF_OK;
}

enum spef_status wiring_set_cable(const struct lab *lab, size_t cable, struct spef_error *error)
{
	struct script script;

	fprintf(script_open(&script), "link set %s %s\n", lab_port(cable).text,
		lab->cables[cable].failed ? "down" : "up");
	return script_run(
		&script, lab_namespace(lab, lab->cables[cable].routers[0], LAB_ROUTER).text, error);
}

static void read_counter_line(const struct lab *lab, uint32_t router, char *line,
			      struct link_count *counts)
{
	char *name = line + strspn(line, " "), *field = strchr(line, ':');
	struct link_count count = {0};

	if (!field)
		return;
	*field++ = '\0';
	for (int column = 0; column <= TX_BYTES_COLUMN; column++)
		count.bytes = strtoull(field, &field, 10);
	count.packets = strtoull(field, &field, 10);
	for (size_t c = 0; c < lab->cable_count; c++) {
		const struct cable *cable = &lab->cables[c];

		for (unsigned end = 0; end < 2; end++)
			if (cable->routers[end] == router && cable->links[end] != LAB_NO_LINK &&
			    !strcmp(name, lab_port(c).text))
				counts[cable->links[end]] = count;
	}
}

enum spef_status wiring_count(const struct lab *lab, struct link_count *counts,
			      struct spef_error *error)
{
	char line[512];

	for (uint32_t r = 0; r < lab->network->router_count; r++) {
		if (namespace_enter(lab_namespace(lab, r, LAB_ROUTER).text, error))
			return SPEF_FAILED;

		FILE *counters = fopen("/proc/thread-self/net/dev", "re");

		namespace_leave();
		if (!counters)
			return spef_fail_errno(error, SPEF_FAILED,
					       "cannot read the interfaces' counters");
		while (fgets(line, sizeof line, counters))
			read_counter_line(lab, r, line, counts);
		fclose(counters);
	}
	return SPEF_OK;
}

/* By bytes, so that the routers' own small packets hardly count. A veth leaves the Ethernet header
 * out of its count when its peer runs XDP. */
double wiring_frames_between(const struct lab *lab, uint32_t link, struct link_count before,
			     struct link_count after)
{
	double size = LAB_FRAME_SIZE - (lab->plain[lab->network->links[link].to] ? 0 : ETH_HLEN);

	return fmin((double)(after.bytes - before.bytes) / size,
		    (double)(after.packets - before.packets));
}
