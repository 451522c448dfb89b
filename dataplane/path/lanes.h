/*
 * All that differs between the AVX2 and AVX-512 paths: a vector with a 32-bit lane for each frame,
 * and the few operations on it that C's operators cannot express.
 */
#ifndef SPEF_PATH_LANES_H
#define SPEF_PATH_LANES_H

#include <immintrin.h>
#include <stdint.h>

#ifdef __AVX512F__
#define LANES 16
#define CLASSIFY classify_avx512
#define INTRINSIC(name) _mm512_##name
typedef __m512i native;
#else
#define LANES 8
#define CLASSIFY classify_avx2
#define INTRINSIC(name) _mm256_##name
typedef __m256i native;
#endif

typedef uint32_t lanes __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t signed_lanes __attribute__((vector_size(4 * LANES)));

static inline __m128i load_row(const uint8_t *row, unsigned offset)
{
	return _mm_loadu_si128((const __m128i *)(row + offset));
}

#ifdef __AVX512F__

/* Sixteen bytes from every fourth row. */
static inline native load_rows(uint8_t *const *rows, unsigned offset)
{
	native all = _mm512_castsi128_si512(load_row(rows[0], offset));

	all = _mm512_inserti32x4(all, load_row(rows[4], offset), 1);
	all = _mm512_inserti32x4(all, load_row(rows[8], offset), 2);
	return _mm512_inserti32x4(all, load_row(rows[12], offset), 3);
}

/* A bit for each lane whose top bit is set. */
static inline unsigned lanes_signs(lanes value)
{
	return _mm512_movepi32_mask((native)value);
}

#else

static inline native load_rows(uint8_t *const *rows, unsigned offset)
{
	return _mm256_set_m128i(load_row(rows[4], offset), load_row(rows[0], offset));
}

static inline unsigned lanes_signs(lanes value)
{
	return _mm256_movemask_ps((__m256)value);
}

#endif

/* Four words from the same offset of each row, so that lane N of words[W] is row N's word W. */
static inline void lanes_transpose(uint8_t *const *rows, unsigned offset, lanes words[4])
{
	native a = load_rows(rows, offset), b = load_rows(rows + 1, offset);
	native c = load_rows(rows + 2, offset), d = load_rows(rows + 3, offset);
	native ab_low = INTRINSIC(unpacklo_epi32)(a, b), ab_high = INTRINSIC(unpackhi_epi32)(a, b);
	native cd_low = INTRINSIC(unpacklo_epi32)(c, d), cd_high = INTRINSIC(unpackhi_epi32)(c, d);

	words[0] = (lanes)INTRINSIC(unpacklo_epi64)(ab_low, cd_low);
	words[1] = (lanes)INTRINSIC(unpackhi_epi64)(ab_low, cd_low);
	words[2] = (lanes)INTRINSIC(unpacklo_epi64)(ab_high, cd_high);
	words[3] = (lanes)INTRINSIC(unpackhi_epi64)(ab_high, cd_high);
}

#endif
