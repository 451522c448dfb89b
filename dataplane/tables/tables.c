#include "tables/tables.h"

#include <stdlib.h>
#include <string.h>

#include <rte_ether.h>
#include <rte_rcu_qsbr.h>

#include "base/clock.h"

static const double SPIN_SECONDS = 20e-6;

static const struct live_set no_set = {.hops = {{.state = SPEF_NEIGHBOUR_DOWN}}};

static size_t set_size(const struct tables_options *options)
{
	return set_memory_size(options->worker_count, options->counts_buckets);
}

static bool open_readers(struct tables *tables)
{
	unsigned count = tables->options.worker_count;

	tables->readers = aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(count));
	if (!tables->readers || rte_rcu_qsbr_init(tables->readers, count))
		return false;
	for (unsigned worker = 0; worker < count; worker++)
		rte_rcu_qsbr_thread_register(tables->readers, worker);
	return true;
}

enum spef_status tables_new(const struct tables_options *options, struct tables **result,
			    struct spef_error *error)
{
	struct tables *tables = aligned_alloc(_Alignof(struct tables), sizeof *tables);

	if (!tables)
		return spef_fail_errno(error, SPEF_FAILED, "cannot make the forwarding tables");
	memset(tables, 0, sizeof *tables);
	tables->options = *options;
	for (uint32_t id = SPEF_MAX_SETS; id <= SPEF_SET_NONE; id++)
		tables->live_sets[id] = &no_set;
	tables->neighbour_ledger.records = calloc(SPEF_MAX_NEIGHBOURS, sizeof(struct record));
	tables->set_ledger.records = calloc(SPEF_MAX_SETS, sizeof(struct record));
	tables->neighbours = calloc(SPEF_MAX_NEIGHBOURS, sizeof *tables->neighbours);
	tables->sets = calloc(SPEF_MAX_SETS, sizeof(struct set *));
	if (!tables->neighbour_ledger.records || !tables->set_ledger.records ||
	    !tables->neighbours || !tables->sets || !open_readers(tables) ||
	    !routes_open(&tables->routes) ||
	    !region_open(&tables->set_memory, SPEF_MAX_SETS * set_size(options), true) ||
	    !lpm_open(&tables->lpm, SPEF_SET_NONE, options->lpm_limit ?: LPM_MAX_SIZE)) {
		spef_error_set_errno(error, "cannot make the forwarding tables, which reserve "
					    "over 3 GiB of address space (see ulimit -v)");
		tables_free(tables);
		return SPEF_FAILED;
	}
	*result = tables;
	return SPEF_OK;
}

void tables_free(struct tables *tables)
{
	if (!tables)
		return;
	for (uint32_t id = 0; tables->sets && id < tables->set_ledger.end; id++)
		free(tables->sets[id]);
	region_close(&tables->set_memory);
	lpm_close(&tables->lpm);
	routes_close(&tables->routes);
	free(tables->readers);
	free(tables->sets);
	free(tables->neighbours);
	free(tables->set_ledger.records);
	free(tables->neighbour_ledger.records);
	free(tables);
}

void tables_attach(struct tables *tables)
{
	tables->attachment++;
}

/* A worker that is running reports within microseconds; one that is not may need our core. */
void tables_wait_for_readers(struct tables *tables)
{
	uint64_t token = rte_rcu_qsbr_start(tables->readers);
	double start = spef_now();

	while (!rte_rcu_qsbr_check(tables->readers, token, false))
		if (spef_now() - start > SPIN_SECONDS)
			nanosleep(&(struct timespec){.tv_nsec = 1}, NULL);
}

static struct hop hop_to(const struct tables *tables, uint16_t id)
{
	const struct spef_neighbour_message *neighbour = &tables->neighbours[id];
	const struct port_state *port = &tables->ports[neighbour->port];
	struct hop hop = {
		.destination = neighbour->mac,
		.source = port->mac,
		.port = neighbour->port,
		.state = port->has_carrier ? neighbour->state : SPEF_NEIGHBOUR_DOWN,
	};

	if (hop.state == SPEF_NEIGHBOUR_UP)
		hop.longest_frame = RTE_MIN(port->mtu + RTE_ETHER_HDR_LEN, UINT16_MAX);
	return hop;
}

static void find_hops(const struct tables *tables, const struct spef_set_message *message,
		      struct hop *hops)
{
	for (unsigned m = 0; m < message->member_count; m++)
		hops[m] = hop_to(tables, message->neighbours[m]);
}

bool tables_make_set(struct tables *tables, uint32_t id)
{
	const struct tables_options *options = &tables->options;

	if (!tables->sets[id] && region_grow(&tables->set_memory, (id + 1) * set_size(options)))
		tables->sets[id] = set_new(tables->set_memory.bytes + id * set_size(options),
					   options->worker_count, options->counts_buckets);
	return tables->sets[id];
}

void tables_publish_set(struct tables *tables, const struct spef_set_message *message)
{
	struct set *set = tables->sets[message->id];
	struct hop hops[SPEF_MAX_MEMBERS];

	find_hops(tables, message, hops);
	set_update(set, message, hops);
	atomic_store_explicit(&tables->live_sets[message->id], set->live, memory_order_release);
}

void tables_refresh_set(struct tables *tables, uint32_t id)
{
	const struct set *set = tables->sets[id];
	struct hop hops[SPEF_MAX_MEMBERS];
	bool has_lost_member = false;

	find_hops(tables, &set->message, hops);
	if (memcmp(hops, set->live->hops, set->message.member_count * sizeof *hops) == 0)
		return;
	for (unsigned m = 0; m < set->message.member_count; m++)
		has_lost_member |= hops[m].state == SPEF_NEIGHBOUR_DOWN &&
				   set->live->hops[m].state != SPEF_NEIGHBOUR_DOWN;
	tables->repair_count += has_lost_member;
	tables_publish_set(tables, &set->message);
}

void tables_settle_sets(struct tables *tables)
{
	for (uint32_t id = 0; id < tables->set_ledger.end; id++)
		if (tables->sets[id])
			set_settle(tables->sets[id]);
}

void tables_update_ports(struct tables *tables, const struct port_state *ports)
{
	for (size_t i = 0; i < tables->options.port_count; i++) {
		uint64_t mac = 0;

		tables->ports[i] = ports[i];
		memcpy(&mac, &ports[i].mac, sizeof ports[i].mac);
		atomic_store_explicit(&tables->port_macs[i], mac, memory_order_relaxed);
	}
	for (uint32_t id = 0; id < tables->set_ledger.end; id++)
		if (tables->sets[id])
			tables_refresh_set(tables, id);
	tables_wait_for_readers(tables);
	tables_settle_sets(tables);
}
