#include "daemon/ospf/ospf.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/modules.h"

#define TICK_SECONDS 1.0

/* How long a new process waits for FRR before it forwards with what it has. */
#define HOLD_SECONDS 10.0

static void release(struct ospf *ospf)
{
	if (ospf->holding)
		router_release(ospf->router);
	ospf->holding = false;
}

static void put_own_prefixes(struct ospf *ospf)
{
	const struct spef_ospf_config *config = ospf_config(ospf);
	struct tables *tables = &ospf->router->tables;

	tables_mark_stale(tables, SOURCE_OWN);
	for (size_t p = 0; p < config->ipv6_prefixes.count; p++)
		tables_put_route(tables, SOURCE_OWN, &config->ipv6_prefixes.items[p],
				 SPEF_SET_HOST);
	tables_sweep(tables, SOURCE_OWN);
}

/* A restarted ospfd knows nothing at first. Until it has a neighbour nobody routes through us, so
 * the old tables can do no harm, and they keep our own traffic going. */
static bool keeps_tables(struct ospf *ospf)
{
	if (ospf->area->network->link_count || spef_now() >= ospf->keep_tables_until)
		ospf->keep_tables_until = 0;
	return ospf->keep_tables_until;
}

static void rebuild(struct ospf *ospf)
{
	struct ospfd *ospfd = &ospf->ospfd;
	uint64_t changes = ospfd->database.area_changes + ospfd->adjacency_changes;

	if (ospf->area && changes == ospf->changes && !ospf->stale && !ospf->keep_tables_until)
		return;
	ospf->changes = changes;
	ospf->stale = false;
	local_addresses_read(&ospf->addresses, ospf->router);
	area_free(ospf->area);
	ospf->area =
		area_build(&ospfd->database, ospfd->router_id, ospf_config(ospf)->default_capacity);
	if (keeps_tables(ospf))
		return;
	forwarding_update(&ospf->forwarding, &ospf->router->tables, ospf->area, ospfd,
			  &ospf->addresses);
	bgp_resolve(&ospf->bgp);
}

static void pass(struct ospf *ospf)
{
	struct spef_error logged;

	rebuild(ospf);
	if (!ospf->bgp.reading)
		release(ospf);
	/* Forwarding comes first, and the commit marks the neighbours that are drained. */
	router_commit(ospf->router, &logged);
	if (ospf->holding)
		return;
	costs_apply(&ospf->costs, &ospf->ospfd, ospf->area, &ospf->addresses, spef_now());
	announce_router(ospf);
	announce_demands(ospf);
	planner_update(&ospf->planner, ospf->area, &ospf->ospfd, ospf_config(ospf));
	publisher_send(&ospf->publisher, &ospf->ospfd, spef_now());
}

/* The pass runs when ospfd answers, since only then is the database sure to be consistent. */
static void request_pass(void *self)
{
	struct ospf *ospf = self;

	api_settle(&ospf->ospfd.api);
}

static void on_settled(void *self, bool first)
{
	struct ospf *ospf = self;

	if (first) {
		if (ospf->forwarding.route_count)
			ospf->keep_tables_until = spef_now() + ospf_config(ospf)->grace;
		costs_restore(&ospf->costs, &ospf->ospfd, &ospf->addresses);
		inherit_demands(ospf);
	}
	pass(ospf);
}

/* The data plane gives its buckets to the survivors, without waiting for new shortest paths. */
static void on_neighbour_died(void *self, const struct adjacency *adjacency)
{
	struct ospf *ospf = self;
	struct tables *tables = &ospf->router->tables;
	struct neighbour *neighbour = forwarding_find_neighbour(tables, adjacency->address);

	if (!neighbour)
		return;
	spef_log("OSPF has lost %s on port %s", neighbour->entry.name, neighbour->port);
	neighbour->dead |= DEAD_BY_BFD;
	tables_touch_neighbour(tables, neighbour);
}

static const struct ospfd_handlers ospfd_handlers = {on_settled, on_neighbour_died};

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct ospf *ospf = timer->data;

	if (spef_now() > ospf->router->started + HOLD_SECONDS)
		release(ospf);
	if (ospf->ospfd.ready)
		ospfd_expire(&ospf->ospfd, spef_now() - ospf_config(ospf)->grace);
	ospf->stale |= local_addresses_read(&ospf->addresses, ospf->router);
	bgp_resolve(&ospf->bgp);
	request_pass(ospf);
}

static void on_sample(struct ev_loop *loop, ev_timer *timer, int events)
{
	if (measure_demands(timer->data))
		request_pass(timer->data);
}

static void configure(struct ospf *ospf)
{
	put_own_prefixes(ospf);
	local_addresses_read(&ospf->addresses, ospf->router);
	ospf->sample.repeat = ospf_config(ospf)->smoothing / METER_SAMPLES;
	ev_timer_again(ospf->router->loop, &ospf->sample);
}

static enum spef_status start(struct router *router, void **self, struct spef_error *error)
{
	const struct spef_ospf_config *config = &router->file->ospf;
	struct ospf *ospf;

	if (!config->enabled)
		return SPEF_OK;
	ospf = *self = spef_alloc(1, sizeof *ospf);
	ospf->router = router;
	ospf->holding = true;
	router_hold(router);
	ospfd_start(&ospf->ospfd, router->loop, config->frr_dir, API_PORT, &ospfd_handlers, ospf);
	bgp_start(&ospf->bgp, router->loop, &router->tables, config->frr_dir, request_pass, ospf);
	ospf->bgp.area_changes = &ospf->ospfd.database.area_changes;
	planner_start(&ospf->planner, router->loop, &ospf->publisher, request_pass, ospf);
	ev_timer_init(&ospf->tick, on_tick, TICK_SECONDS, TICK_SECONDS);
	ev_timer_init(&ospf->sample, on_sample, 0, 0);
	ospf->tick.data = ospf->sample.data = ospf;
	ev_timer_start(router->loop, &ospf->tick);
	configure(ospf);
	return SPEF_OK;
}

static void stop(void *self)
{
	struct ospf *ospf = self;

	ev_timer_stop(ospf->router->loop, &ospf->tick);
	ev_timer_stop(ospf->router->loop, &ospf->sample);
	planner_stop(&ospf->planner);
	bgp_stop(&ospf->bgp);
	ospfd_stop(&ospf->ospfd);
	publisher_free(&ospf->publisher);
	costs_free(&ospf->costs);
	meter_free(&ospf->meter);
	notice_free(&ospf->row);
	local_addresses_free(&ospf->addresses);
	area_free(ospf->area);
	free(ospf);
}

static void ports_changed(void *self)
{
	struct ospf *ospf = self;

	ospf->stale |= local_addresses_read(&ospf->addresses, ospf->router);
	request_pass(ospf);
}

static void reloaded(void *self)
{
	struct ospf *ospf = self;

	configure(ospf);
	planner_reconsider(&ospf->planner);
	ospf->stale = true;
	request_pass(ospf);
}

/* A neighbour may have been drained. */
static void committed(void *self)
{
	struct ospf *ospf = self;
	const struct tables *tables = &ospf->router->tables;

	for (size_t n = 0; n < tables->neighbours.end; n++)
		if (tables_neighbour(tables, n) && tables_neighbour(tables, n)->entry.changed)
			request_pass(ospf);
}

static json_t *describe(void *self)
{
	return ospf_describe(self);
}

const struct module ospf_module = {
	.name = "ospf",
	.start = start,
	.stop = stop,
	.reloaded = reloaded,
	.ports_changed = ports_changed,
	.committed = committed,
	.describe = describe,
};
