// The inner loops, compiled once per instruction set. They neither allocate nor start threads.
// src/engines/rays.ts describes the discretisation.
#pragma once
#include <cstddef>
#include <cstdint>

namespace shortarc {

struct Ray {
  float axis, cross, crossStep, lengthMm, depth, depthStep, firstSlab, endSlab;
};

struct Geometry {
  int nx, ny, nz, views, columns, rows, segmentSlabs;
  bool parallel, cone, arc;
  float voxelMm[3], centreMm[2], columnPitchMm, rowPitchMm;
  const Ray* rays;  // [view, column]
  // Of each view, padded to a whole block of them. The source's height counts from the grid's middle.
  const float *sines, *cosines, *toAxisMm, *toDetectorMm, *firstColumnMm, *firstRowMm, *heightMm;
};

constexpr int kBlockSlabs = 16;  // Slabs that stay in cache while the rays of several views cross them.
constexpr int kGroupViews = 32;  // The most views that cross a block together.
constexpr int kTile = 8;         // Voxels along each side of a backprojection tile.
constexpr int kMaxLanes = 16;    // Slices that share one geometry calculation.
constexpr int kGuard = 16;       // Zeros on both sides of a line that is resampled along z.
constexpr int kOverread = 96;    // Readable floats before the first such line, and after the last.
constexpr int kScratchViews = 4; // Lines along z that a loop may keep in its scratch.
constexpr float kMinDepth = 0.01f;

// Working copies, with z innermost. A volume has a zero border, one voxel before and two after in x and y.
// `lanes` and `rowLanes` are the floats per voxel column and per detector column.
struct Work {
  float* volume;
  float* sinogram;
  int lanes, rowLanes;
};

// The floats of scratch that a thread's loops need: lines along z, then a cone's order of rays or a slice's strips.
static inline size_t lineFloats(const Work& w) { return (w.lanes > w.rowLanes ? w.lanes : w.rowLanes) + kGuard; }
static inline size_t scratchFloats(const Geometry& g, const Work& w) {
  return kScratchViews * lineFloats(w) + size_t(kGroupViews) * g.columns + kBlockSlabs * (g.nx + g.ny + kGuard);
}

struct Filter {
  const float* input;
  float* output;
  int lines, columns, rows, length;
  size_t viewStride;
  const float* response;  // In bit-reversed order, divided by `length`.
  const float* twiddles;  // Cosine and sine of -2 pi k / length.
};

// ../contraction.ts describes it. The pointers are at their first elements.
struct Contraction {
  const float *a, *b, *plus, *bias, *gate;
  float* out;
  int batches, rows, columns, outer, inner;
  int aBatch, aRow, aOuter, aInner, bOuter, bInner, outBatch, outRow;
  float leak;

  static __attribute__((always_inline)) size_t span(int count, int stride) { return size_t(count - 1) * stride; }
  size_t aLength() const { return span(batches, aBatch) + span(rows, aRow) + span(outer, aOuter) + span(inner, aInner) + 1; }
  size_t bLength() const { return span(outer, bOuter) + span(inner, bInner) + columns; }
  size_t outLength() const { return span(batches, outBatch) + span(rows, outRow) + columns; }
};

constexpr int kTileSide = 4, kPoints = 36;
constexpr int kBatchTiles = 16;  // Their points stay in cache from one transform to the other.

// A 3 x 3 convolution of planes `[y, x, channel]` that have a border of one pixel. `input` is at its border's corner,
// and the others are at their first pixel. The sum is finished as a Contraction's is.
struct Tiled {
  const float *input, *plus, *bias, *gate;
  float* out;
  int height, width, from, to;
  float leak;

  __attribute__((always_inline)) size_t row(int channels) const { return size_t(width + 2) * channels; }
  // From one point to the next. The spare cache line keeps the points from competing for the same part of the cache.
  __attribute__((always_inline)) size_t kernelStride() const { return size_t(from) * to + kMaxLanes; }
};
static inline size_t batchStride(int channels) { return size_t(kBatchTiles) * channels + kMaxLanes; }

struct Smoothing {
  const float* input;
  float* output;
  int ny, nx, nz;
  float scaleY, scaleX, scaleZ, step, bound;
};
// A line along x is smoothed in pieces of this many pixels, whose flows stay in the first cache.
static inline int piecePixels(const Smoothing& s) { return 1 + 1023 / s.nz; }
static inline size_t scratchFloats(const Smoothing& s) { return (s.nx + 4 * size_t(piecePixels(s) + 1)) * s.nz; }

// The weight of one of the four pixels around a place, `t` past the second (Keys, IEEE TASSP 29(6), 1981). A straight
// line would blur a view by more than a small tilt does.
template <class T> static inline __attribute__((always_inline)) T cubicWeight(int tap, T t) {
  constexpr float kTerms[4][4] = {{-0.5f, 1, -0.5f, 0}, {1.5f, -2.5f, 0, 1}, {-1.5f, 2, 0.5f, 0}, {0.5f, -0.5f, 0, 0}};
  return ((kTerms[tap][0] * t + kTerms[tap][1]) * t + kTerms[tap][2]) * t + kTerms[tap][3];
}

struct Loops {
  const char* name;
  int filterLines;
  void (*project)(const Geometry&, const Work&, int firstView, int endView, float* scratch);
  void (*adjoint)(const Geometry&, const Work&, int axis, int firstSlab, float* scratch);
  // Its sinogram has a zero border like a volume's, in columns. It leaves out the pixels where a `mask` is zero.
  void (*backproject)(const Geometry&, const Work&, const float* mask, int firstX, int firstY, float* scratch);
  void (*filter)(const Filter&, int firstLine, float* scratch);
  // Fills as much of one row of a warp as whole vectors can, and marks those pixels as `done`.
  void (*warpRuns)(const float* homography, const float* from, int columns, int rows, int row, float* out, int count,
                   bool* done);
  void (*contract)(const Contraction&, int batch, int firstRow, int endRow);
  void (*smooth)(const Smoothing&, int firstLine, int endLine, float* scratch);
  void (*kernelToPoints)(const Tiled&, const float* kernel, float* points);
  void (*convolveTiles)(const Tiled&, const float* kernelPoints, int firstTile, int endTile, float* scratch);
  // Writes the gradient against the kernel that these tiles give, with `out` as the slope against the result.
  void (*correlateTiles)(const Tiled&, int firstTile, int endTile, float* gradient, float* scratch);
};

extern const Loops kBaselineLoops;
#ifdef __x86_64__
extern const Loops kAvx2Loops, kAvx512Loops;
#endif

}  // namespace shortarc
