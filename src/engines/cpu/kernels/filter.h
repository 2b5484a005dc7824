// The filter of filtered backprojection: a radix-2 FFT along the columns, on a vector of lines at once. The
// response is real, so the real and the imaginary part each carry lines of their own.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

constexpr int kFilterLines = 2 * kWidth;

struct Complex {
  Vector re, im;
};

// Leaves the spectrum in bit-reversed order, which is where the inverse starts.
inline void forwardTransform(Complex* data, int length, const float* twiddles) {
  for (int half = length / 2, step = 2; half > 0; half /= 2, step *= 2) {
    for (Complex* a = data; a < data + length; a += 2 * half) {
      for (int k = 0; k < half; k++) {
        const float c = twiddles[k * step], s = twiddles[k * step + 1];
        const Complex p = a[k], q = a[k + half];
        const Vector re = p.re - q.re, im = p.im - q.im;
        a[k] = {p.re + q.re, p.im + q.im};
        a[k + half] = {re * c - im * s, re * s + im * c};
      }
    }
  }
}

inline void inverseTransform(Complex* data, int length, const float* twiddles) {
  for (int half = 1, step = length; half < length; half *= 2, step /= 2) {
    for (Complex* a = data; a < data + length; a += 2 * half) {
      for (int k = 0; k < half; k++) {
        const float c = twiddles[k * step], s = twiddles[k * step + 1];
        const Complex p = a[k], q = a[k + half];
        const Vector re = q.re * c + q.im * s, im = q.im * c - q.re * s;
        a[k] = {p.re + re, p.im + im};
        a[k + half] = {p.re - re, p.im - im};
      }
    }
  }
}

// Calls `copy(at, scratchAt, count)` for every sample of the lines, a whole vector at once where they lie side by side.
template <class Copy> INLINE void forSamples(const Filter& f, int firstLine, Copy copy) {
  const int lines = lesser(kFilterLines, f.lines - firstLine);
  size_t starts[kFilterLines];
  for (int k = 0; k < lines; k++) {
    starts[k] = (firstLine + k) / f.rows * f.viewStride + (firstLine + k) % f.rows;
  }
  for (int first = 0; first < lines; first += kWidth) {
    const int end = lesser(first + kWidth, lines);
    const bool contiguous = end - first == kWidth && starts[end - 1] - starts[first] == kWidth - 1;
    for (size_t column = 0; column < size_t(f.columns); column++) {
      const size_t at = column * f.rows, scratchAt = column * kFilterLines;
      if (contiguous) copy(at + starts[first], scratchAt + first, Constant<kWidth>());
      else for (int k = first; k < end; k++) copy(at + starts[k], scratchAt + k, Constant<1>());
    }
  }
}

void filter(const Filter& f, int firstLine, float* scratch) {
  Complex* data = reinterpret_cast<Complex*>(scratch);
  __builtin_memset(data, 0, f.length * sizeof(Complex));
  forSamples(f, firstLine, [&](size_t at, size_t scratchAt, auto count) {
    typedef Lanes<decltype(count)::value> Run;
    Run::put(scratch + scratchAt, Run::load(f.input + at));
  });
  forwardTransform(data, f.length, f.twiddles);
  for (int k = 0; k < f.length; k++) data[k] = {data[k].re * f.response[k], data[k].im * f.response[k]};
  inverseTransform(data, f.length, f.twiddles);
  forSamples(f, firstLine, [&](size_t at, size_t scratchAt, auto count) {
    typedef Lanes<decltype(count)::value> Run;
    Run::put(f.output + at, Run::load(scratch + scratchAt));
  });
}

}  // namespace
}  // namespace shortarc
