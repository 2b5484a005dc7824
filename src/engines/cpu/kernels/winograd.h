// A 3 x 3 convolution in tiles of 4 x 4 pixels, with 36 products for 144 (Lavin and Gray, CVPR 2016). Each tile's
// window and the kernel are evaluated at 6 x 6 points: 0, 1, -1, 2, -2 and infinity along each axis.
#pragma once
#include "contract.h"

namespace shortarc {
namespace {

typedef Lanes<kWidth> Channels;

struct WindowToPoints {
  static constexpr int kIn = 6, kOut = 6;
  static INLINE void line(const Vector* d, Vector* p) {
    const Vector a = d[4] - 4 * d[2], b = d[3] - 4 * d[1], c = d[4] - d[2], e = d[3] - d[1];
    p[0] = 4 * d[0] - 5 * d[2] + d[4], p[1] = a + b, p[2] = a - b;
    p[3] = c + 2 * e, p[4] = c - 2 * e, p[5] = 4 * d[1] - 5 * d[3] + d[5];
  }
};

struct KernelToPoints {
  static constexpr int kIn = 3, kOut = 6;
  static INLINE void line(const Vector* g, Vector* p) {
    const Vector ends = g[0] + g[2], even = g[0] * (1.f / 24) + g[2] * (1.f / 6), odd = g[1] * (1.f / 12);
    p[0] = g[0] * 0.25f, p[1] = (ends + g[1]) * (-1.f / 6), p[2] = (ends - g[1]) * (-1.f / 6);
    p[3] = even + odd, p[4] = even - odd, p[5] = g[2];
  }
};

struct PointsToTile {
  static constexpr int kIn = 6, kOut = 4;
  static INLINE void line(const Vector* p, Vector* y) {
    const Vector a = p[1] + p[2], b = p[1] - p[2], c = p[3] + p[4], d = p[3] - p[4];
    y[0] = p[0] + a + c, y[1] = b + 2 * d, y[2] = a + 4 * c, y[3] = b + 8 * d + p[5];
  }
};

// The gradient takes the transposes of the last two.
struct TileToPoints {
  static constexpr int kIn = 4, kOut = 6;
  static INLINE void line(const Vector* y, Vector* p) {
    const Vector a = y[0] + y[2], b = y[1] + y[3], c = y[0] + 4 * y[2], d = y[1] + 4 * y[3];
    p[0] = y[0], p[1] = a + b, p[2] = a - b, p[3] = c + 2 * d, p[4] = c - 2 * d, p[5] = y[3];
  }
};

struct PointsToKernel {
  static constexpr int kIn = 6, kOut = 3;
  static INLINE void line(const Vector* p, Vector* g) {
    const Vector a = (p[1] + p[2]) * (-1.f / 6), b = p[3] + p[4];
    g[0] = p[0] * 0.25f + a + b * (1.f / 24);
    g[1] = (p[2] - p[1]) * (1.f / 6) + (p[3] - p[4]) * (1.f / 12);
    g[2] = a + b * (1.f / 6) + p[5];
  }
};

// Along both axes of a square of vectors, whose neighbours lie `down` and `across` apart.
template <class Way, class Store> INLINE void transform(const float* from, size_t down, size_t across, Store store) {
  Vector half[Way::kIn][Way::kOut], in[Way::kIn], out[Way::kOut];
#pragma GCC unroll 6
  for (int y = 0; y < Way::kIn; y++) {
#pragma GCC unroll 6
    for (int x = 0; x < Way::kIn; x++) in[x] = Channels::load(from + y * down + x * across);
    Way::line(in, half[y]);
  }
#pragma GCC unroll 6
  for (int x = 0; x < Way::kOut; x++) {
#pragma GCC unroll 6
    for (int y = 0; y < Way::kIn; y++) in[y] = half[y][x];
    Way::line(in, out);
#pragma GCC unroll 6
    for (int y = 0; y < Way::kOut; y++) store(y, x, out[y]);
  }
}

// Transforms `count` floats into a square whose neighbours lie `apart`.
template <class Way> INLINE void transformAll(const float* from, size_t down, size_t across, size_t count, float* to, size_t apart) {
  for (size_t k = 0; k < count; k += kWidth) {
    transform<Way>(from + k, down, across, [&](int y, int x, Vector v) __attribute__((always_inline)) {
      Channels::put(to + (y * Way::kOut + x) * apart + k, v);
    });
  }
}

INLINE size_t cornerOf(const Tiled& c, int tile, int channels) {
  const int across = c.width / kTileSide;
  return kTileSide * (tile / across * c.row(channels) + tile % across * channels);
}

// Writes `[point, tile, channel]`.
template <class Way> void tilesToPoints(const Tiled& c, const float* plane, int channels, int first, int count, float* points) {
  for (int k = 0; k < count; k++)
    transformAll<Way>(plane + cornerOf(c, first + k, channels), c.row(channels), channels, channels, points + k * channels, batchStride(channels));
}

void kernelToPoints(const Tiled& c, const float* kernel, float* points) {
  const size_t count = size_t(c.from) * c.to;
  transformAll<KernelToPoints>(kernel, 3 * count, count, count, points, c.kernelStride());
}

void convolveTiles(const Tiled& given, const float* kernelPoints, int first, int end, float* scratch) {
  const Tiled c = given;
  const size_t inStride = batchStride(c.from), outStride = batchStride(c.to), row = c.row(c.to);
  float *const windows = scratch, *const products = scratch + kPoints * inStride;
  for (; first < end; first += kBatchTiles) {
    const int count = lesser(kBatchTiles, end - first);
    tilesToPoints<WindowToPoints>(c, c.input, c.from, first, count, windows);
    for (int point = 0; point < kPoints; point++) {
      contract({windows + point * inStride, kernelPoints + point * c.kernelStride(), nullptr, nullptr, nullptr, products + point * outStride,
                1, count, c.to, 1, c.from, 0, c.from, 0, 1, 0, c.to, 0, c.to, 1}, 0, 0, count);
    }
    for (int k = 0; k < count; k++) {
      const size_t corner = cornerOf(c, first + k, c.to);
      for (int channel = 0; channel < c.to; channel += kWidth) {
        const Vector bias = c.bias ? Channels::load(c.bias + channel) : Vector{};
        const auto finish = [&](int y, int x, Vector sum) __attribute__((always_inline)) {
          const size_t at = corner + y * row + x * c.to + channel;
          sum += c.plus ? bias + Channels::load(c.plus + at) : bias;
          Channels::put(c.out + at, (c.gate ? Channels::load(c.gate + at) : sum) > 0 ? sum : sum * c.leak);
        };
        transform<PointsToTile>(products + k * c.to + channel, 6 * outStride, outStride, finish);
      }
    }
  }
}

void correlateTiles(const Tiled& c, int first, int end, float* gradient, float* scratch) {
  const size_t inStride = batchStride(c.from), outStride = batchStride(c.to), size = size_t(c.from) * c.to;
  float *const windows = scratch, *const slopes = windows + kPoints * inStride, *const sums = slopes + kPoints * outStride;
  for (int tile = first; tile < end; tile += kBatchTiles) {
    const int count = lesser(kBatchTiles, end - tile);
    tilesToPoints<WindowToPoints>(c, c.input, c.from, tile, count, windows);
    tilesToPoints<TileToPoints>(c, c.out, c.to, tile, count, slopes);
    for (int point = 0; point < kPoints; point++) {
      float* const sum = sums + point * c.kernelStride();
      contract({windows + point * inStride, slopes + point * outStride, tile > first ? sum : nullptr, nullptr, nullptr, sum,
                1, c.from, c.to, 1, count, 0, 1, 0, c.from, 0, c.to, 0, c.to, 1}, 0, 0, c.from);
    }
  }
  transformAll<PointsToKernel>(sums, 6 * c.kernelStride(), c.kernelStride(), size, gradient, size);
}

}  // namespace
}  // namespace shortarc
