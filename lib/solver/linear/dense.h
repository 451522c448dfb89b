/*
 * A dense symmetric matrix and its Cholesky factor, stored as panels: strips of PANEL columns, from
 * the diagonal down, row by row. A panel stays in the cache while it is built or factored, and is
 * one thread's task.
 *
 * Unlike LAPACK's, this factorisation survives a pivot that rounding has destroyed, as the last
 * steps of an interior-point method need: it leaves that unknown at zero.
 */
#ifndef SPEF_SOLVER_LINEAR_DENSE_H
#define SPEF_SOLVER_LINEAR_DENSE_H

#include <stdint.h>

#include "solver/pool.h"

#define PANEL 32

/* A link's slot is its row in a matrix that leaves some links out. */
#define NO_SLOT UINT16_MAX

struct panel_row {
	_Alignas(64) double at[PANEL];
};

struct dense {
	size_t size, panel_count;
	void *memory;
	struct panel_row *rows;
	size_t row_room;
};

static inline size_t spef_panels_for(size_t size)
{
	return (size + PANEL - 1) / PANEL;
}

/* Sets *memory to the block that holds them, for free. */
struct panel_row *spef_panel_rows_new(size_t count, void **memory);

/* Takes a zeroed or used struct, and leaves the entries undefined. */
void spef_dense_resize(struct dense *matrix, size_t size);
void spef_dense_free(struct dense *matrix);

/* Indexed by the matrix's own row numbers, from panel * PANEL on. */
static inline struct panel_row *spef_dense_panel(const struct dense *matrix, size_t panel)
{
	return matrix->rows + PANEL * (panel * matrix->panel_count - panel * (panel + 1) / 2);
}

/* row >= column */
static inline double *spef_dense_at(const struct dense *matrix, size_t row, size_t column)
{
	return &spef_dense_panel(matrix, column / PANEL)[row].at[column % PANEL];
}

void spef_dense_clear_panel(struct dense *matrix, size_t panel);
void spef_dense_factor(struct dense *matrix, struct pool *pool);

/*
 * After factoring. Replaces the right-hand side with the solution, for the items that have a slot.
 */
void spef_dense_solve(const struct dense *matrix, const uint16_t *slot, size_t count,
		      double *vector);

/* Numbers the items whose slot is not NO_SLOT, in order, and sizes the matrix for them. */
void spef_dense_number_slots(struct dense *matrix, uint16_t *slot, size_t count);

#endif
