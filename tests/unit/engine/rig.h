/* The engine's tables and packet path on hand-made frames. Neighbour N is on port N. */
#ifndef SPEF_TESTS_ENGINE_RIG_H
#define SPEF_TESTS_ENGINE_RIG_H

#include "../unit.h"

#include "base/memory.h"
#include "path/path.h"
#include "path/wire.h"
#include "traffic/flow.h"

enum {
	RIG_PORTS = 16,
	RIG_WORKERS = 2,
	RIG_MTU = 1500,
	FRAME_ROOM = 1600,
};

struct rig {
	struct tables *tables;
	struct spef_dataplane_config config;
	struct port_state ports[RIG_PORTS];
	struct message_log updates;
	struct path *path; /* worker 0's */
	struct ingress ingress;
	struct spef_error error;
};

struct frame {
	struct rte_mbuf mbuf;
	uint8_t bytes[FRAME_ROOM];
};

/* What became of a frame. */
struct fate {
	enum outcome outcome;
	unsigned port;
};

/* Every port and neighbour is up, and there is no set or route. Frames come in on port 0. */
void rig_open(struct rig *rig, struct spef_dataplane_config config, size_t lpm_limit);
void rig_close(struct rig *rig);

struct spef_prefix prefix(const char *text);
struct spef_mac port_mac(unsigned port);
struct spef_mac neighbour_mac(unsigned id);

/* Over the neighbours from 0 up, with weights that need not sum to 1. */
struct spef_set_message make_set(uint16_t id, size_t count, const double *weights);
#define SET(id, ...) make_set(id, SPEF_COUNT_OF(((double[]){__VA_ARGS__})), (double[]){__VA_ARGS__})

void put_neighbour(struct rig *rig, uint16_t id, enum spef_neighbour_state state);
void put_set(struct rig *rig, struct spef_set_message set);
void put_route(struct rig *rig, struct spef_prefix to, uint16_t set);
void delete_route(struct rig *rig, struct spef_prefix to);
void delete_id(struct rig *rig, enum spef_message_type type, uint32_t id);
enum spef_status try_commit(struct rig *rig, bool sweep);
void commit(struct rig *rig);

/* Puts the set, leads both default routes to it, and commits. */
void route_everything(struct rig *rig, struct spef_set_message set);
void set_carrier(struct rig *rig, unsigned port, bool has_carrier);
uint16_t set_for(const struct rig *rig, const char *text);

struct spef_flow udp_flow(const char *source, const char *destination);
struct spef_address random_address_in(struct spef_random *random, struct spef_prefix within);
struct spef_flow random_flow(struct spef_random *random, uint8_t family);

void make_frame(struct frame *frame, struct spef_flow flow, size_t size);
void resize_frame(struct frame *frame, size_t size);

/* After a change to an IPv4 header. */
void mend_checksum(struct frame *frame);

/* Fails unless each frame has one fate, and each port's frames are in order. */
void forward_on(struct path *path, const struct ingress *ingress, struct frame *frames,
		unsigned count, struct fate *fates);
struct fate forward(struct rig *rig, struct frame *frame);

/* The paths that this processor can run are those up to this one. */
enum spef_simd widest_simd(void);

#endif
