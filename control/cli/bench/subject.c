#include "cli/bench/subject.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "cli/router/client.h"
#include "format/prefix_list.h"

#define RATIO_SET "bench"

enum {
	TEST_RANGE_BITS = 17, /* 198.18.0.0/15 */
};

bool looks_like_ratios(const char *text)
{
	return access(text, F_OK) != 0 && (strchr(text, ':') || !text[strspn(text, "0123456789.")]);
}

enum spef_status subject_from_ratios(struct subject *subject, const char *text,
				     struct spef_error *error)
{
	double total = 0;
	char *end;

	for (const char *next = text;; next = end + 1) {
		double ratio = strtod(next, &end);

		if (end == next || (*end && *end != ':') || !isfinite(total + ratio) || ratio < 0)
			return spef_fail(error, SPEF_BAD_INPUT,
					 "bad ratios \"%s\": expected numbers between colons, as "
					 "in 50:30:20",
					 text);
		if (subject->hop_count == MAX_NEXT_HOPS)
			return spef_fail(error, SPEF_BAD_INPUT, "too many ratios: the limit is %d",
					 MAX_NEXT_HOPS);
		total += ratio;
		subject->ratios[subject->hop_count] = ratio;
		subject->hop_names[subject->hop_count] =
			spef_format("hop%zu", subject->hop_count + 1);
		subject->hop_count++;
		if (!*end)
			break;
	}
	return total > 0 ? SPEF_OK
			 : spef_fail(error, SPEF_BAD_INPUT,
				     "bad ratios \"%s\": expected one above 0", text);
}

enum spef_status subject_from_network(struct subject *subject, struct spef_network *network,
				      const char *router, struct spef_error *error)
{
	subject->network = network;
	if (!router)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "name the network's router to measure, with --router");
	if (find_named_router(network, router, &subject->self, error))
		return SPEF_BAD_INPUT;
	for (uint32_t l = 0; l < network->link_count; l++) {
		if (network->links[l].from != subject->self)
			continue;
		if (subject->hop_count == MAX_NEXT_HOPS)
			return spef_fail(error, SPEF_BAD_INPUT,
					 "%s has too many links: the limit is %d", router,
					 MAX_NEXT_HOPS);
		subject->hop_links[subject->hop_count] = l;
		subject->hop_names[subject->hop_count++] = scratch_neighbour_name(network, l);
	}
	return subject->hop_count ? SPEF_OK
				  : spef_fail(error, SPEF_BAD_INPUT, "no link leaves %s", router);
}

/* Prefix number `index` of 2^bits equal parts of `whole`. */
static struct spef_prefix part_of(struct spef_prefix whole, unsigned bits, uint32_t index)
{
	for (unsigned bit = bits; bit--; whole.length++)
		whole.address.bytes[whole.length / 8] |= (index >> bit & 1)
							 << (7 - whole.length % 8);
	return whole;
}

static struct spef_prefix make_prefix(const struct table_spec *table, uint8_t family, size_t count,
				      uint32_t index)
{
	static const struct spef_prefix ipv4_range = {{{198, 18}, SPEF_IPV4}, 15},
					ipv6_range = {{{0x20, 0x01, 0x0d, 0xb8}, SPEF_IPV6}, 32};
	static const struct spef_prefix ipv4_quarter = {{{128}, SPEF_IPV4}, 2};
	unsigned bits = 0;

	while (1UL << bits < count)
		bits++;
	if (family == SPEF_IPV6)
		return part_of(ipv6_range, bits, index);
	if (ipv4_range.length + bits <= 24 || table->on_the_wire)
		return part_of(ipv4_range, bits, index);

	/* A large table is /24s spread wide, like the Internet's. An odd step visits each once. */
	struct spef_prefix prefix = part_of(ipv4_quarter, 22, index * 2654435761U);

	if (prefix.address.bytes[0] == 169) /* it holds the link-local range */
		prefix.address.bytes[0] = 69;
	return prefix;
}

static void add_route(struct subject *subject, const struct spef_prefix *prefix)
{
	struct spef_network *network = subject->network;
	uint32_t set = 0;

	if (network && network->router_count > 1) {
		set = (subject->self + 1 +
		       subject->destinations.count % (network->router_count - 1)) %
		      network->router_count;
		spef_router_add_prefix(&network->routers[set], prefix);
	}
	destinations_add(&subject->destinations, prefix, set);
}

static bool is_wanted(const struct table_spec *table, uint8_t family)
{
	return family == SPEF_IPV4 ? table->ipv4 : table->ipv6;
}

static void make_routes(struct subject *subject, const struct table_spec *table, uint8_t family,
			size_t count)
{
	for (size_t p = 0; is_wanted(table, family) && p < count; p++) {
		struct spef_prefix prefix = make_prefix(table, family, count, p);

		add_route(subject, &prefix);
	}
}

enum spef_status subject_add_routes(struct subject *subject, const struct table_spec *table,
				    struct spef_error *error)
{
	size_t count = table->count;

	subject->catch_all = table->catch_all;
	for (size_t r = 0; subject->network && r < subject->network->router_count; r++)
		subject->network->routers[r].prefix_count = 0;
	if (table->file) {
		struct spef_prefix_list list = {0};
		enum spef_status status = spef_prefix_file_read(table->file, &list, error);

		for (size_t p = 0; !status && p < list.count; p++)
			if (is_wanted(table, list.items[p].address.family))
				add_route(subject, &list.items[p]);
		free(list.items);
		return status || subject->destinations.count
			       ? status
			       : spef_fail(error, SPEF_BAD_INPUT, "%s: no prefix of that family",
					   table->file);
	}
	if (subject->network && count < subject->network->router_count - 1)
		count = subject->network->router_count - 1;
	if (table->on_the_wire && table->ipv4 && count > 1 << TEST_RANGE_BITS)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "198.18.0.0/15 holds at most %d prefixes; use --prefix-file",
				 1 << TEST_RANGE_BITS);
	make_routes(subject, table, SPEF_IPV4, count);
	make_routes(subject, table, SPEF_IPV6, count);
	return SPEF_OK;
}

void subject_free(struct subject *subject)
{
	for (size_t h = 0; h < subject->hop_count; h++)
		free(subject->hop_names[h]);
	destinations_free(&subject->destinations);
	spef_network_free(subject->network);
}

const char *subject_router_name(const struct subject *subject)
{
	return subject->network ? subject->network->routers[subject->self].name : "bench";
}

static enum spef_status write_ratio_set(const struct subject *subject,
					struct scratch_router *router, struct spef_error *error)
{
	char *path = scratch_path(router, "prefixes.txt");
	struct spef_output_file file;
	enum spef_status status = spef_output_open(&file, path, error);

	free(path);
	if (status)
		return status;
	for (size_t p = 0; p < subject->destinations.count; p++)
		fprintf(file.stream, "%s\n",
			spef_prefix_text(&subject->destinations.prefixes[p]).text);
	fprintf(router->file, "[set " RATIO_SET "]\nprefix_file = prefixes.txt\n%smembers = ",
		subject->catch_all ? "prefixes = 0.0.0.0/0, ::/0\n" : "");
	for (size_t h = 0; h < subject->hop_count; h++)
		fprintf(router->file, "%s:%.17g%s", subject->hop_names[h], subject->ratios[h],
			h + 1 < subject->hop_count ? ", " : "\n");
	return spef_output_commit(&file, error);
}

enum spef_status subject_write_router(const struct subject *subject, struct scratch_router *router,
				      unsigned mtu, struct spef_error *error)
{
	const struct spef_network *network = subject->network;

	if (network)
		fputs("network = " SCRATCH_NETWORK_FILE "\n", router->file);
	for (size_t h = 0; h < subject->hop_count; h++) {
		char port[32];

		snprintf(port, sizeof port, "out%zu", h + 1);
		fprintf(router->file, "[port %s]\ndevice = net_null_%s,no-rx=1\nmtu = %u\n", port,
			port, mtu);
		scratch_add_neighbour(
			router, subject->hop_names[h],
			network ? network->routers[network->links[subject->hop_links[h]].to].name
				: NULL,
			port, h);
	}
	return network ? scratch_write_network(router, network, error)
		       : write_ratio_set(subject, router, error);
}

static void expect_member(struct expectation *expectation, const struct set_weight *weights,
			  const json_t *member)
{
	double wanted = field_number(member, "wanted");

	for (size_t m = 0; m < MEASURE_COUNT; m++) {
		expectation->wanted[m] += weights[m].sum * wanted;
		expectation->installed[m] += weights[m].sum * field_number(member, "installed");
		expectation->sampling_error[m] =
			hypot(expectation->sampling_error[m],
			      sqrt(weights[m].sum_of_squares * wanted * fmax(0, 1 - wanted)));
	}
}

void subject_expect(const struct subject *subject, const struct workload *workload,
		    const json_t *sets, struct expectation *expectations)
{
	json_t *set, *member;
	size_t s, m;

	memset(expectations, 0, subject->hop_count * sizeof *expectations);
	json_array_foreach(json_object_get(sets, "sets"), s, set) {
		uint32_t number = subject->network
					  ? spef_network_find_router(subject->network,
								     field_text(set, "name"))
					  : 0;

		if (number >= subject->destinations.set_count)
			continue;
		json_array_foreach(json_object_get(set, "members"), m, member)
			for (size_t h = 0; h < subject->hop_count; h++)
				if (!strcmp(subject->hop_names[h], field_text(member, "neighbour")))
					expect_member(&expectations[h],
						      workload->set_weights[number], member);
	}
}
