#include "beam.h"

#include <cstring>

#include "share.h"

namespace shortarc {
namespace {

constexpr int kBandRows = 32;

// The power of two goes into the bits, and the rest comes from Taylor's series. Unlike expf, it vectorises.
inline float exponential(float value) {
  value = std::min(60.f, std::max(-60.f, value));
  const int32_t power = int32_t(value * 1.44269504f + 128.5f) - 128, bits = (power + 127) * (1 << 23);
  const float t = value - power * 0.69314718f;
  float scale;
  std::memcpy(&scale, &bits, sizeof scale);
  return scale * (1 + t * (1 + t * (1.f / 2 + t * (1.f / 6 + t * (1.f / 24 + t * (1.f / 120 + t * (1.f / 720)))))));
}

// Calls `visit(first pixel, the map along that row)` for each row of the view. Each row of the map is widened once.
template <class Visit> void forRows(const Machine& machine, const Image& view, const Map& map, Visit visit) {
  const int columns = view.columns;
  const auto placeIn = [&](int pixel, int count) { return std::clamp((pixel + 0.5f) / map.bin - 0.5f, 0.f, count - 1.f); };
  std::vector<float> wide(size_t(map.image.rows + 1) * columns);
  for (int column = 0; column < columns; column++) {
    const float at = placeIn(column, map.image.columns);
    const int left = int(at), right = std::min(left + 1, map.image.columns - 1);
    for (int row = 0; row < map.image.rows; row++) {
      const float* line = map.image.values + row * map.image.columns;
      wide[size_t(row) * columns + column] = line[left] + (at - left) * (line[right] - line[left]);
    }
  }
  share(machine, (view.rows + kBandRows - 1) / kBandRows, columns, [&](int band, float* line) {
    for (int row = band * kBandRows; row < std::min(view.rows, (band + 1) * kBandRows); row++) {
      const float at = placeIn(row, map.image.rows), part = at - int(at);
      const float* above = wide.data() + size_t(at) * columns;
      for (int k = 0; k < columns; k++) line[k] = above[k] + part * (above[k + columns] - above[k]);
      visit(size_t(row) * columns, line);
    }
  });
}

}  // namespace

void subtractScatter(const Machine& machine, const Image& view, const Map& scatter, const float* perAir, float leastShare, float calming) {
  // The transmissions, with the outer pixels repeated all round.
  const int columns = view.columns, wide = columns + 2;
  static thread_local std::vector<float> kept;
  kept.resize(size_t(view.rows + 2) * wide);
  float* const padded = kept.data() + wide + 1;
  share(machine, (view.rows + kBandRows - 1) / kBandRows, 0, [=](int band, float*) {
    for (int row = band * kBandRows; row < std::min(view.rows, (band + 1) * kBandRows); row++) {
      float* const line = padded + size_t(row) * wide;
      const float* const values = view.values + size_t(row) * columns;
      for (int k = 0; k < columns; k++) line[k] = exponential(-values[k]);
      line[-1] = line[0], line[columns] = line[columns - 1];
    }
  });
  std::copy_n(padded - 1, wide, padded - 1 - wide);
  std::copy_n(padded - 1 + size_t(view.rows - 1) * wide, wide, padded - 1 + size_t(view.rows) * wide);

  forRows(machine, view, scatter, [=](size_t first, const float* signal) {
    float* const values = view.values + first;
    const float* const line = padded + first / columns * wide;
    const float least = leastShare, calm = calming;
    for (int k = 0, count = columns, step = wide; k < count; k++) {
      const auto across = [=](int at) { return line[at - 1] + 2 * line[at] + line[at + 1]; };
      const float smooth = (across(k - step) + 2 * across(k) + across(k + step)) / 16;
      const float scattered = signal[k] * perAir[first + k], part = std::min(1.f, scattered / smooth);
      const float total = line[k] + calm * part * part * (smooth - line[k]), left = 1 - scattered / total;
      const float eased = least * least / (2 * least - std::min(left, least));
      values[k] = std::max(1e-30f, total * std::max(left, eased));
    }
  });
  negativeLog(machine, view.values, size_t(view.columns) * view.rows);
}

void straighten(const Machine& machine, const Image& view, const Table& table, const float* fall, const Map& excess) {
  forRows(machine, view, excess, [=](size_t first, const float* less) {
    float* const values = view.values + first;
    const int width = table.image.columns;
    const float start = table.firstColumn, perColumn = 1 / table.columnStep, perRow = 1 / table.rowStep;
    const float lastLeft = width - 2, lastTop = table.image.rows - 2;
    for (int k = 0, count = view.columns; k < count; k++) {
      const float x = (values[k] - start) * perColumn, y = fall[first + k] * perRow;
      // In this order, a place that is not a number becomes 0.
      const int left = int(std::min(lastLeft, std::max(0.f, x))), top = int(std::min(lastTop, std::max(0.f, y)));
      const float* const corner = table.image.values + top * width + left;
      const float above = corner[0] + (x - left) * (corner[1] - corner[0]);
      const float below = corner[width] + (x - left) * (corner[width + 1] - corner[width]);
      values[k] = above + (y - top) * (below - above) - less[k];
    }
  });
}

}  // namespace shortarc
