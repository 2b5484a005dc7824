// Photons on their way through a body of water: along straight rays, and scattered, by Monte Carlo.
#pragma once
#include <cstdint>

#include "operators.h"

namespace shortarc {

struct Body {
  const float* density;  // In units of water, [y, x, z].
  int size[3];
  float voxelMm[3], cornerMm[3];
  float beyondMm;  // How far the first and the last slice carry on along z.
};

// A flat detector, cut into bins. Each view is its source, its outer corner, and its edges across and down.
struct Views {
  const float* vectors;
  int count, columns, rows;
};
constexpr int kViewFloats = 12;

// Tables by energy, from `firstKev` in steps of `stepKev`.
struct Interactions {
  int energies, angles;
  float firstKev, stepKev;
  const float *perMm, *comptonShare, *rayleighShare;
  const float* response;                          // The detector's signal for one photon.
  const float* comptonNorm;                       // Turns Klein and Nishina's formula into a chance per steradian.
  const float *comptonCosines, *rayleighCosines;  // [energy, angle]: evenly spaced quantiles.
};

struct Transport {
  const float* photons;       // Aimed at each bin, [row, column, energy].
  const float* energyChance;  // How often to follow each energy. It adds up to 1.
  const float* grids;         // Of each anti-scatter grid, its ratios against slants across and down.
  int gridCount, historiesPerBin;
  uint32_t seed;
};

// The mm of water on the way to the middle of each bin, [view, row, column].
void tracePaths(const Machine&, const Body&, const Views&, float* out);
// The scattered signal, [view, grid, Compton or Rayleigh at the last collision, row, column].
void transport(const Machine&, const Body&, const Views&, const Interactions&, const Transport&, float* out);

}  // namespace shortarc
