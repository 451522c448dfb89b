#include "solver/linear/dense.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/linear/kernels.h"

/* A pivot that has shrunk to this part of its diagonal entry is rounding error. */
#define LOST_PIVOT 1e-15

struct factoring {
	struct dense *matrix;
	atomic_size_t finished_panels;
	pthread_mutex_t lock;
	pthread_cond_t advanced;
};

struct panel_row *spef_panel_rows_new(size_t count, void **memory)
{
	char *block = *memory = spef_alloc(count + 1, sizeof(struct panel_row));

	return (struct panel_row *)(block + -(uintptr_t)block % _Alignof(struct panel_row));
}

void spef_dense_resize(struct dense *matrix, size_t size)
{
	matrix->size = size;
	matrix->panel_count = spef_panels_for(size);

	size_t rows = PANEL * matrix->panel_count * (matrix->panel_count + 1) / 2;

	if (rows > matrix->row_room) {
		free(matrix->memory);
		matrix->rows = spef_panel_rows_new(rows, &matrix->memory);
		matrix->row_room = rows;
	}
}

void spef_dense_number_slots(struct dense *matrix, uint16_t *slot, size_t count)
{
	size_t size = 0;

	for (size_t i = 0; i < count; i++)
		if (slot[i] != NO_SLOT)
			slot[i] = size++;
	spef_dense_resize(matrix, size);
}

void spef_dense_free(struct dense *matrix)
{
	free(matrix->memory);
}

void spef_dense_clear_panel(struct dense *matrix, size_t panel)
{
	memset(spef_dense_panel(matrix, panel) + panel * PANEL, 0,
	       (matrix->panel_count - panel) * PANEL * sizeof(struct panel_row));
}

/* The factor's diagonal is stored inverted: zero for a lost pivot, and for the padding. */
static void factor_block(struct panel_row *block, const double *diagonal)
{
	for (size_t j = 0; j < PANEL; j++) {
		double pivot = block[j].at[j], column[PANEL];
		double inverse = pivot > LOST_PIVOT * diagonal[j] ? 1 / sqrt(pivot) : 0;

		block[j].at[j] = inverse;
		for (size_t i = j + 1; i < PANEL; i++) {
			column[i] = block[i].at[j] *= inverse;
			for (size_t k = j + 1; inverse > 0 && k <= i; k++)
				block[i].at[k] -= column[i] * column[k];
		}
	}
}

static void await_panel(struct factoring *factoring, size_t panel)
{
	if (atomic_load(&factoring->finished_panels) > panel)
		return;
	pthread_mutex_lock(&factoring->lock);
	while (atomic_load(&factoring->finished_panels) <= panel)
		pthread_cond_wait(&factoring->advanced, &factoring->lock);
	pthread_mutex_unlock(&factoring->lock);
}

/* Left-looking: a panel takes in each earlier one as soon as that is finished. */
static void factor_panel(void *context, size_t panel)
{
	struct factoring *factoring = context;
	const struct dense *matrix = factoring->matrix;
	const struct kernels *kernels = spef_kernels();
	size_t top = panel * PANEL, height = matrix->panel_count * PANEL - top;
	struct panel_row *rows = spef_dense_panel(matrix, panel) + top;
	double diagonal[PANEL];

	for (size_t j = 0; j < PANEL; j++)
		diagonal[j] = fabs(rows[j].at[j]);
	for (size_t earlier = 0; earlier < panel; earlier++) {
		await_panel(factoring, earlier);
		kernels->subtract_product(rows, spef_dense_panel(matrix, earlier) + top, height);
	}
	factor_block(rows, diagonal);
	for (size_t row = PANEL; row < height; row += PANEL)
		kernels->divide_block(rows + row, rows);

	pthread_mutex_lock(&factoring->lock);
	atomic_store(&factoring->finished_panels, panel + 1);
	pthread_cond_broadcast(&factoring->advanced);
	pthread_mutex_unlock(&factoring->lock);
}

void spef_dense_factor(struct dense *matrix, struct pool *pool)
{
	struct factoring factoring = {
		.matrix = matrix,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.advanced = PTHREAD_COND_INITIALIZER,
	};

	spef_pool_run(pool, matrix->panel_count, factor_panel, &factoring);
	pthread_cond_destroy(&factoring.advanced);
	pthread_mutex_destroy(&factoring.lock);
}

void spef_dense_solve(const struct dense *matrix, const uint16_t *slot, size_t count,
		      double *vector)
{
	const struct kernels *kernels = spef_kernels();
	size_t padded = matrix->panel_count * PANEL;
	double *x = spef_alloc(padded, sizeof *x);

	for (size_t i = 0; i < count; i++)
		if (slot[i] != NO_SLOT)
			x[slot[i]] = vector[i];
	for (size_t top = 0; top < padded; top += PANEL) {
		const struct panel_row *rows = spef_dense_panel(matrix, top / PANEL) + top;

		for (size_t i = 0; i < PANEL; i++) {
			for (size_t j = 0; j < i; j++)
				x[top + i] -= rows[i].at[j] * x[top + j];
			x[top + i] *= rows[i].at[i];
		}
		kernels->subtract_from_below(x + top, rows, padded - top);
	}
	for (size_t panel = matrix->panel_count; panel--;) {
		size_t top = panel * PANEL;
		const struct panel_row *rows = spef_dense_panel(matrix, panel) + top;

		kernels->subtract_from_top(x + top, rows, padded - top);
		for (size_t i = PANEL; i--;) {
			x[top + i] *= rows[i].at[i];
			for (size_t j = 0; j < i; j++)
				x[top + j] -= rows[i].at[j] * x[top + i];
		}
	}
	for (size_t i = 0; i < count; i++)
		if (slot[i] != NO_SLOT)
			vector[i] = x[slot[i]];
	free(x);
}
