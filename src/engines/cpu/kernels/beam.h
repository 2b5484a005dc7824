// Scatter and beam hardening, taken out of one view of line integrals in place.
#pragma once
#include "images.h"

namespace shortarc {

// A smooth image with one value for each square of `bin` pixels of a view, from its top left.
struct Map {
  Image image;
  int bin;
};

// A function of two variables, at even steps of both.
struct Table {
  Image image;
  float firstColumn, columnStep, rowStep;
};

// Takes `scatter * perAir` from each pixel's transmission. Below `leastShare` of it, what is left falls ever more slowly.
// First each pixel moves towards the mean of its neighbours, by `calming` times the square of the scatter's share.
void subtractScatter(const Machine&, const Image& view, const Map& scatter, const float* perAir, float leastShare, float calming);
// Each pixel becomes the table's value at (the pixel, its `fall`), less `excess`. The table's ends carry on straight.
void straighten(const Machine&, const Image& view, const Table&, const float* fall, const Map& excess);

}  // namespace shortarc
