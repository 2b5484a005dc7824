// The steps of Joseph's method. Projection and its adjoint walk the same ones, with the same weights.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

// One ray's way through one block of slabs: in step k it lies between the voxel column at `offset[k]` and the next.
// Steps outside the grid land on its zero border, so that every loop over them has a fixed length.
struct Steps {
  size_t next;
  alignas(64) int offset[kBlockSlabs];
  alignas(64) float near[kBlockSlabs], far[kBlockSlabs];

  template <int Count> INLINE Lanes<Count> gather(const float* volume) const {
    Lanes<Count> nearSum, farSum;
    const float* const beside = volume + next;
#pragma GCC unroll 16
    for (int k = 0; k < kBlockSlabs; k++) {
      nearSum.add(volume + offset[k], near[k]);
      farSum.add(beside + offset[k], far[k]);
    }
    for (int k = 0; k < nearSum.kParts; k++) nearSum.parts[k] += farSum.parts[k];
    return nearSum;
  }

  template <int Count> INLINE void scatter(const float* source, float weight, float* volume) const {
    Lanes<Count> values;
    values.add(source, weight);
    float* const beside = volume + next;
#pragma GCC unroll 16
    for (int k = 0; k < kBlockSlabs; k++) {
      const size_t at = offset[k];
      const float nearWeight = near[k], farWeight = far[k];
      values.addTo(volume + at, nearWeight);
      values.addTo(beside + at, farWeight);
    }
  }
};

// kBlockSlabs neighbouring slabs along one axis.
struct Block {
  int axis, firstSlab, slabs, across;

  Block(const Geometry& g, int axis, int firstSlab)
      : axis(axis), firstSlab(firstSlab), slabs(axis ? g.ny : g.nx), across(axis ? g.nx : g.ny) {}

  INLINE bool isCrossedBy(const Ray& ray) const {
    return ray.axis == float(axis) && ray.endSlab > float(firstSlab) && ray.firstSlab < float(firstSlab + kBlockSlabs);
  }
  int slabStride(const Geometry& g) const { return axis ? g.nx + 3 : 1; }
  int crossStride(const Geometry& g) const { return axis ? 1 : g.nx + 3; }
};

// Finds the steps of rays through one block.
class Tracer {
 public:
  INLINE Tracer(const Geometry& g, const Block& block, int lanes)
      : crossStride_(block.crossStride(g) * lanes), limit_(block.across + 1) {
    for (int k = 0; k < kBlockSlabs; k++) {
      slabs_[k / kWidth][k % kWidth] = block.firstSlab + k;
      offsets_[k / kWidth][k % kWidth] = (lesser(block.firstSlab + k, block.slabs) + 1) * block.slabStride(g) * lanes;
    }
  }

  INLINE void trace(const Ray& ray, Steps& steps) const {
    steps.next = crossStride_;
    for (int v = 0; v < kVectors; v++) {
      const Vector position = clamp<Vector>(slabs_[v] * ray.crossStep + ray.cross, Vector{}, Vector{} + limit_);
      const Integers below = __builtin_convertvector(position, Integers);
      const Vector far = position - __builtin_convertvector(below, Vector);
      *reinterpret_cast<AnyIntegers*>(steps.offset + v * kWidth) = below * crossStride_ + offsets_[v];
      Lanes<kWidth>::put(steps.far + v * kWidth, far);
      Lanes<kWidth>::put(steps.near + v * kWidth, 1 - far);
    }
  }

 private:
  static constexpr int kVectors = kBlockSlabs / kWidth;
  Vector slabs_[kVectors] = {};
  Integers offsets_[kVectors] = {};
  int crossStride_;
  float limit_;
};

}  // namespace
}  // namespace shortarc
