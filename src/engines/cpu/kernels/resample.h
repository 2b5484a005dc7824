// Resampling along z, between slices and detector rows. It always gathers, in both directions.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

// Output i of [first, end) sits at `start + i * stride` in a table. Entry j has the weight
// `clamp(reach - slope * |j - position|, 0, 1)`, which ends `half` from the position.
struct Footprint {
  float start, stride, reach, slope, half;
  int first, end;
};

// Of `count` outputs, those that can reach a table which is zero beyond its ends. `perEntry` is 1 / stride.
INLINE Footprint reaching(int length, float start, float stride, float perEntry, float reach, float slope, float half, int count) {
  const auto outputAt = [=](float position) { return int(clamp((position - start) * perEntry + 1, 0.f, float(count))); };
  return {start, stride, reach, slope, half, outputAt(-half), outputAt(length - 1 + half)};
}

// The vector of outputs from `at`, with zeros for those outside [first, end).
INLINE Vector within(Vector values, int at, int first, int end) {
  if (__builtin_expect(at >= first && at + kWidth <= end, 1)) return values;
  const Vector outputs = counting<kWidth>() + float(at);
  return (outputs >= float(first)) & (outputs < float(end)) ? values : Vector{};
}

inline Vector resampleOneByOne(const float* table, int length, const Footprint& f, int at) {
  Vector sums = {};
  for (int i = greater(at, f.first); i < lesser(at + kWidth, f.end); i++) {
    const float position = f.start + i * f.stride;
    const int last = lesser(length - 1, int(position + f.half));
    float sum = 0;
    for (int j = greater(0, int(position - f.half)); j <= last; j++) {
      sum += table[j] * clamp(f.reach - f.slope * __builtin_fabsf(j - position), 0.f, 1.f);
    }
    sums[i - at] = sum;
  }
  return sums;
}

#if defined(__AVX512F__)
// The entries that one vector of outputs reads lie within `Loads` contiguous vectors, so permutes do the work of gathers.
template <int Loads> struct Window {
  __m512 parts[Loads];
  __m512i index;

  INLINE Window(const float* from, Integers index) : index(__m512i(index)) {
    for (int k = 0; k < Loads; k++) parts[k] = _mm512_loadu_ps(from + k * kWidth);
  }
  INLINE Vector at(int tap) const {
    const __m512i entry = _mm512_add_epi32(index, _mm512_set1_epi32(tap));
    __m512 value = Loads == 1 ? _mm512_permutexvar_ps(entry, parts[0])
                              : _mm512_permutex2var_ps(parts[0], entry, parts[1 % Loads]);
    for (int k = 2; k < Loads; k++) {
      const __mmask16 beyond = _mm512_cmpge_epi32_mask(entry, _mm512_set1_epi32(k * kWidth));
      value = _mm512_mask_permutexvar_ps(value, beyond, entry, parts[k]);
    }
    return value;
  }
};
INLINE int extraEntries(int taps) { return taps - 1; }
#elif defined(__AVX2__)
// The same, but loading again for each tap is cheaper than a longer window.
template <int Loads> struct Window {
  const float* from;
  __m256i index;

  INLINE Window(const float* from, Integers index) : from(from), index(__m256i(index)) {}
  INLINE Vector at(int tap) const {
    __m256 value = _mm256_permutevar8x32_ps(_mm256_loadu_ps(from + tap), index);
    for (int k = 1; k < Loads; k++) {
      const __m256 beyond = _mm256_castsi256_ps(_mm256_cmpgt_epi32(index, _mm256_set1_epi32(k * kWidth - 1)));
      const __m256 part = _mm256_loadu_ps(from + tap + k * kWidth);
      value = _mm256_blendv_ps(value, _mm256_permutevar8x32_ps(part, index), beyond);
    }
    return value;
  }
};
INLINE int extraEntries(int) { return 0; }
#endif

#ifdef __AVX2__
constexpr int kMostTaps = 12, kMostLoads = 4;
// Positions are integers with a float's bits of fraction. A window's address is then known long before it is read.
constexpr int kFractionBits = 23, kUnit = 1 << kFractionBits, kBitsOfOne = 127 << kFractionBits;

// `Taps` is 2 for plain linear interpolation, 0 for any number, and otherwise that number of a tent.
template <int Loads, int Taps, class Take>
INLINE void resampleByVector(const float* table, const Footprint f, int taps, const Take take) {
  const int first = f.first & -kWidth, step = int(f.stride * kUnit + 0.5f);
  const Integers lanes = __builtin_convertvector(counting<kWidth>(), Integers) * step;
  const Vector zero = {};
  int64_t firstTap = int64_t(f.start * kUnit) + int64_t((1 - f.half) * kUnit) + int64_t(first) * step;
  for (int i = first; i < f.end; i += kWidth, firstTap += int64_t(kWidth) * step) {
    const Integers places = lanes + int(firstTap & (kUnit - 1));
    const Window<Loads> window(table + (firstTap >> kFractionBits), places >> kFractionBits);
    const Vector oneAndFraction = Vector((places & (kUnit - 1)) | kBitsOfOne);
    Vector sum = window.at(0);
    if (Taps == 2) {
      sum += (oneAndFraction - 1) * (window.at(1) - sum);
    } else {
      // From the position to the first tap, times the slope.
      const Vector distance = (2 - f.half) * f.slope - oneAndFraction * f.slope;
      // A tent's first tap is always on its way up, and only its last can miss it.
      sum *= Taps ? distance + f.reach : lesser(lesser(distance + f.reach, f.reach - distance), zero + 1);
#pragma GCC unroll 4
      for (int tap = 1; tap < (Taps ? Taps : taps); tap++) {
        const Vector rising = distance + (f.reach + tap * f.slope), falling = (f.reach - tap * f.slope) - distance;
        const Vector weight = !Taps             ? clamp(lesser(rising, falling), zero, zero + 1)
                              : tap == Taps - 1 ? greater(falling, zero)
                              : tap == 1        ? lesser(rising, falling)
                                                : falling;
        sum += weight * window.at(tap);
      }
    }
    take(i, within(sum, i, f.first, f.end));
  }
}
#endif

// Calls `take(at, outputs)` for the whole vectors that hold the footprint's outputs. The table has kGuard zeros on both
// sides, and kOverread floats may be read there.
template <class Take> INLINE void resample(const float* table, int length, const Footprint& f, const Take take) {
  if (f.first >= f.end) return;
#ifdef __AVX2__
  const int taps = int(__builtin_ceilf(lesser(2 * f.half, 1e6f)));
  // The margin covers rounding in the positions.
  const int loads = (int(lesser((kWidth - 1) * f.stride + 1.01f, 1e6f)) + extraEntries(taps)) / kWidth + 1;
  if (loads <= kMostLoads && taps <= kMostTaps) {
    const auto run = [&](auto count) __attribute__((always_inline)) {
      constexpr int kLoads = decltype(count)::value;
      if (f.reach == 1 && f.slope == 1) resampleByVector<kLoads, 2>(table, f, taps, take);
      else if (f.reach == 1 && taps == 3) resampleByVector<kLoads, 3>(table, f, taps, take);
      else if (f.reach == 1 && taps == 4) resampleByVector<kLoads, 4>(table, f, taps, take);
      else resampleByVector<kLoads, 0>(table, f, taps, take);
    };
    if (loads == 1) run(Constant<1>());
    else if (loads == 2) run(Constant<2>());
    else run(Constant<kMostLoads>());
    return;
  }
#endif
  for (int at = f.first & -kWidth; at < f.end; at += kWidth) take(at, resampleOneByOne(table, length, f, at));
}

INLINE void addVector(float* to, Vector values) { Lanes<kWidth>::put(to, Lanes<kWidth>::load(to) + values); }

inline void addResampled(const float* table, int length, const Footprint& f, float* out) {
  resample(table, length, f, [=](int at, Vector values) { addVector(out + at, values); });
}

// Linear interpolation of a table whose ends carry on.
INLINE void addInterpolated(const float* table, int length, float start, float stride, float* out, int count) {
  const float perEntry = 1 / stride;
  const auto outputAt = [=](float position) { return int(clamp((position - start) * perEntry + 1, 0.f, float(count))); };
  const auto addEntry = [=](int entry, int first, int end) {
    for (int at = first & -kWidth; first < end && at < end; at += kWidth) addVector(out + at, within(Vector{} + table[entry], at, first, end));
  };
  const Footprint f = {start, stride, 1, 1, 1, outputAt(0), outputAt(length - 1)};
  addEntry(0, 0, f.first);
  addResampled(table, length, f, out);
  addEntry(length - 1, f.end, count);
}

}  // namespace
}  // namespace shortarc
