#include "contraction.h"

#include "share.h"

namespace shortarc {
namespace {

// Sharing takes longer than fewer products than this.
constexpr double kSharedProducts = 2e6;

// The tiles whose gradient is summed by itself. Fixed parts make the result the same with any number of threads.
constexpr int kPartTiles = 8 * kBatchTiles;

int tilesOf(const Tiled& c) { return c.height / kTileSide * (c.width / kTileSide); }
size_t batchFloats(const Tiled& c) { return kPoints * (batchStride(c.from) + batchStride(c.to)); }

thread_local Buffer kernelBuffer;

}  // namespace

void contract(const Machine& machine, const Contraction& c) {
  const int threads = double(c.batches) * c.rows * c.columns * c.outer * c.inner < kSharedProducts ? 1 : machine.threads;
  // Neighbouring batches share their input, so each task is a run of them, or else a part of one.
  const int runs = std::min(c.batches, 4 * threads), parts = runs < 4 * threads ? threads : 1;
  const int rows = ((c.rows + parts - 1) / parts + 7) / 8 * 8;
  share({machine.loops, threads}, runs * parts, 0, [&](int task, float*) {
    const int run = task / parts, firstRow = task % parts * rows;
    for (int batch = int64_t(run) * c.batches / runs; batch < int64_t(run + 1) * c.batches / runs; batch++)
      machine.loops.contract(c, batch, firstRow, std::min(c.rows, firstRow + rows));
  });
}

void convolve(const Machine& machine, const Tiled& c, const float* kernel) {
  float* const points = kernelBuffer.reserve(kPoints * c.kernelStride());
  machine.loops.kernelToPoints(c, kernel, points);
  const int tiles = tilesOf(c), batches = (tiles + kBatchTiles - 1) / kBatchTiles, runs = std::min(batches, 4 * machine.threads);
  const auto start = [&](int run) { return std::min<int>(tiles, int64_t(run) * batches / runs * kBatchTiles); };
  share<Scratch::kAnything>(machine, runs, batchFloats(c), [&](int run, float* scratch) {
    machine.loops.convolveTiles(c, points, start(run), start(run + 1), scratch);
  });
}

void addKernelGradient(const Machine& machine, const Tiled& c, float* sum) {
  const int tiles = tilesOf(c), parts = (tiles + kPartTiles - 1) / kPartTiles;
  const size_t size = 9 * size_t(c.from) * c.to;
  float* const gradients = kernelBuffer.reserve(parts * size);
  share<Scratch::kAnything>(machine, parts, batchFloats(c) + kPoints * c.kernelStride(), [&](int part, float* scratch) {
    machine.loops.correlateTiles(c, part * kPartTiles, std::min(tiles, (part + 1) * kPartTiles), gradients + part * size, scratch);
  });
  for (int part = 0; part < parts; part++) {
    for (size_t k = 0; k < size; k++) sum[k] += gradients[part * size + k];
  }
}

}  // namespace shortarc
