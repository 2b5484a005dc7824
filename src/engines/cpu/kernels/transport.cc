#include "transport.h"

#include <cmath>

#include "share.h"

namespace shortarc {
namespace {

constexpr float kElectronKev = 511, kTurn = 6.2831853f;
// A photon's first collision is drawn as if the body were this much clearer, and weighted to make up for it.
// Collisions near the far side are rare, but they make much of what gets out.
constexpr float kStretch = 0.3f;
constexpr int kMostCollisions = 40;

struct Vec {
  float x, y, z;
  Vec operator+(Vec b) const { return {x + b.x, y + b.y, z + b.z}; }
  Vec operator-(Vec b) const { return {x - b.x, y - b.y, z - b.z}; }
  Vec operator*(float t) const { return {x * t, y * t, z * t}; }
  float dot(Vec b) const { return x * b.x + y * b.y + z * b.z; }
  Vec cross(Vec b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
  Vec unit() const { return *this * (1 / std::sqrt(dot(*this))); }
};

// SplitMix64 (Steele, Lea and Flood, 2014).
struct Random {
  uint64_t state;
  // In (0, 1).
  float operator()() {
    uint64_t bits = state += 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebu;
    return (int32_t(bits >> 41) + 0.5f) / (1 << 23);
  }
};

struct Panel {
  Vec source, corner, across, down, normal;  // The normal is as long as the panel's area.
  explicit Panel(const float* v)
      : source{v[0], v[1], v[2]}, corner{v[3], v[4], v[5]}, across{v[6], v[7], v[8]}, down{v[9], v[10], v[11]},
        normal(across.cross(down)) {}
  Vec at(float u, float v) const { return corner + across * u + down * v; }
};

// How far a walk got, and the mm of water that it passed.
struct Walked {
  float mm, waterMm;
};

// Walks from `from` along the unit vector `way` until it has passed `mostWaterMm` or leaves the body. Each step takes
// the voxel that lies `phase` of the way through it.
Walked walk(const Body& body, Vec from, Vec way, float stepMm, float phase, float mostWaterMm = INFINITY) {
  const float start[3] = {from.x, from.y, from.z}, heading[3] = {way.x, way.y, way.z};
  float enter = 0, leave = INFINITY;
  for (int axis = 0; axis < 3; axis++) {
    const float beyond = axis == 2 ? body.beyondMm : 0, perMm = 1 / heading[axis];
    const float low = (body.cornerMm[axis] - beyond - start[axis]) * perMm;
    const float high = (body.cornerMm[axis] + body.size[axis] * body.voxelMm[axis] + beyond - start[axis]) * perMm;
    enter = std::max(enter, std::min(low, high)), leave = std::min(leave, std::max(low, high));
  }
  if (!(leave > enter && leave < INFINITY)) return {0, 0};
  float place[3], stride[3];
  for (int axis = 0; axis < 3; axis++) {
    place[axis] = (start[axis] + (enter + phase * stepMm) * heading[axis] - body.cornerMm[axis]) / body.voxelMm[axis];
    stride[axis] = stepMm * heading[axis] / body.voxelMm[axis];
  }
  const int steps = int(std::min(1e6f, (leave - enter) / stepMm + 1 - phase));
  const float most = mostWaterMm / stepMm;
  float sum = 0;
  for (int k = 0; k < steps; k++) {
    const auto index = [&](int axis) { return std::clamp(int(place[axis] + k * stride[axis]), 0, body.size[axis] - 1); };
    const float density = body.density[(size_t(index(1)) * body.size[0] + index(0)) * body.size[2] + index(2)];
    if (sum + density > most) return {enter + (k + (most - sum) / density) * stepMm, mostWaterMm};
    sum += density;
  }
  return {leave, sum * stepMm};
}

// The photons of one view. At each collision, what would reach the detector with no further one is scored at once
// (forced detection: Kalos, Nucl Sci Eng 16, 1963).
class Histories {
 public:
  Histories(const Body& body, const Views& views, int view, const Interactions& water, const Transport& job, float* out)
      : body_(body), views_(views), water_(water), job_(job), panel_(views.vectors + view * kViewFloats),
        across_(panel_.across.unit()), down_(panel_.down.unit()), normal_(panel_.normal.unit()),
        stepMm_(1.5f * std::min(body.voxelMm[0], body.voxelMm[1])), random_{(uint64_t(job.seed) << 32) + view}, out_(out) {
    random_.state = uint64_t(random_() * 0x1p40) ^ (random_.state << 20);
  }

  void run() {
    for (int bin = 0; bin < views_.columns * views_.rows; bin++) {
      // The energies of a bin's photons are drawn from equal parts of their distribution.
      float below = job_.energyChance[0];
      for (int k = 0, energy = 0; k < job_.historiesPerBin; k++) {
        const float drawn = (k + random_()) / job_.historiesPerBin;
        while (below < drawn && energy < water_.energies - 1) below += job_.energyChance[++energy];
        const float photons = job_.photons[size_t(bin) * water_.energies + energy], chance = job_.energyChance[energy];
        if (photons > 0 && chance > 0) launch(bin, energy, photons / (chance * job_.historiesPerBin));
      }
    }
  }

 private:
  void launch(int bin, int energy, float weight) {
    const float u = (bin % views_.columns + random_()) / views_.columns, v = (bin / views_.columns + random_()) / views_.rows;
    const Vec way = (panel_.at(u, v) - panel_.source).unit();
    const float phase = random_(), perMm = water_.perMm[energy], stretched = kStretch * perMm;
    const float throughMm = walk(body_, panel_.source, way, stepMm_, phase).waterMm;
    if (!(throughMm > 0)) return;
    const float collides = 1 - std::exp(-stretched * throughMm), depthMm = -std::log(1 - random_() * collides) / stretched;
    weight *= collides / kStretch * std::exp((stretched - perMm) * depthMm);
    const Vec place = panel_.source + way * walk(body_, panel_.source, way, stepMm_, phase, depthMm).mm;
    follow(place, way, water_.firstKev + energy * water_.stepKev, weight);
  }

  void follow(Vec place, Vec way, float kev, float weight) {
    for (int collision = 0; collision < kMostCollisions; collision++) {
      const int energy = indexOf(kev);
      const float compton = water_.comptonShare[energy], rayleigh = water_.rayleighShare[energy];
      const Vec nudged = turned(way, cosine(water_.rayleighCosines, energy));
      scoreRayleigh(place, nudged, energy, weight * rayleigh);
      scoreCompton(place, way, kev, weight * compton * water_.comptonNorm[energy]);

      const float process = random_();
      if (process > compton + rayleigh) return;
      if (process > compton) {
        way = nudged;
      } else {
        const float turn = cosine(water_.comptonCosines, energy);
        way = turned(way, turn), kev *= keptShare(kev, turn);
      }
      const float freeMm = -std::log(random_()) / water_.perMm[indexOf(kev)];
      const Walked walked = walk(body_, place, way, stepMm_, random_(), freeMm);
      if (walked.waterMm < freeMm) return;
      place = place + way * walked.mm;
    }
  }

  // Rayleigh scatter is narrow, so it goes where it was drawn to go.
  void scoreRayleigh(Vec place, Vec way, int energy, float weight) {
    const float reachMm = (panel_.corner - place).dot(normal_) / way.dot(normal_);
    const Vec hit = place + way * reachMm - panel_.corner;
    const float u = hit.dot(across_) / panel_.across.dot(across_), v = hit.dot(down_) / panel_.down.dot(down_);
    if (reachMm > 0 && u >= 0 && u < 1 && v >= 0 && v < 1) score(1, place, way, u, v, energy, weight);
  }

  // Compton scatter is wide, so it is aimed at the detector and weighted by the chance of that.
  void scoreCompton(Vec place, Vec before, float kev, float weight) {
    const float u = random_(), v = random_();
    const Vec reach = panel_.at(u, v) - place, way = reach.unit();
    const float turn = way.dot(before), kept = keptShare(kev, turn);
    const float steradians = std::min(kTurn, std::abs(panel_.normal.dot(way)) / reach.dot(reach));
    score(0, place, way, u, v, indexOf(kev * kept), weight * steradians * kept * kept * (kept + 1 / kept - 1 + turn * turn));
  }

  void score(int process, Vec place, Vec way, float u, float v, int energy, float weight) {
    const float waterMm = walk(body_, place, way, stepMm_, random_()).waterMm;
    const float signal = weight * water_.response[energy] * std::exp(-water_.perMm[energy] * waterMm);
    // A grid's strips point at the source. They shade the gaps in proportion to a photon's slant against them.
    const Vec focused = panel_.at(u, v) - panel_.source;
    const Vec slant = way * (1 / std::max(1e-6f, std::abs(way.dot(normal_)))) - focused * (1 / std::abs(focused.dot(normal_)));
    const float slantAcross = std::abs(slant.dot(across_)), slantDown = std::abs(slant.dot(down_));
    const int bins = views_.columns * views_.rows;
    const int bin = std::min(views_.rows - 1, int(v * views_.rows)) * views_.columns + std::min(views_.columns - 1, int(u * views_.columns));
    for (int grid = 0; grid < job_.gridCount; grid++) {
      const float* ratios = job_.grids + 2 * grid;
      const float open = std::max(0.f, 1 - ratios[0] * slantAcross) * std::max(0.f, 1 - ratios[1] * slantDown);
      out_[(2 * grid + process) * bins + bin] += signal * open;
    }
  }

  static float keptShare(float kev, float turn) { return 1 / (1 + kev / kElectronKev * (1 - turn)); }

  int indexOf(float kev) const {
    return std::clamp(int((kev - water_.firstKev) / water_.stepKev + 0.5f), 0, water_.energies - 1);
  }

  float cosine(const float* quantiles, int energy) {
    const float at = random_() * (water_.angles - 1);
    const int below = std::min(int(at), water_.angles - 2);
    const float* pair = quantiles + energy * water_.angles + below;
    return pair[0] + (at - below) * (pair[1] - pair[0]);
  }

  Vec turned(Vec way, float turn) {
    float a, b, square;
    do a = 2 * random_() - 1, b = 2 * random_() - 1, square = a * a + b * b;
    while (square > 1);
    const Vec side = way.cross(std::abs(way.z) < 0.7f ? Vec{0, 0, 1} : Vec{1, 0, 0}).unit();
    return way * turn + (side * a + way.cross(side) * b) * std::sqrt(std::max(0.f, 1 - turn * turn) / square);
  }

  const Body& body_;
  const Views& views_;
  const Interactions& water_;
  const Transport& job_;
  const Panel panel_;
  const Vec across_, down_, normal_;
  const float stepMm_;
  Random random_;
  float* const out_;
};

}  // namespace

void tracePaths(const Machine& machine, const Body& body, const Views& views, float* out) {
  const float stepMm = 0.5f * std::min(body.voxelMm[0], body.voxelMm[1]);
  share(machine, views.count, 0, [&](int view, float*) {
    const Panel panel(views.vectors + view * kViewFloats);
    float* path = out + size_t(view) * views.rows * views.columns;
    for (int row = 0; row < views.rows; row++) {
      for (int column = 0; column < views.columns; column++) {
        const Vec end = panel.at((column + 0.5f) / views.columns, (row + 0.5f) / views.rows);
        *path++ = walk(body, panel.source, (end - panel.source).unit(), stepMm, 0.5f).waterMm;
      }
    }
  });
}

// Each view has its own random numbers and its own tallies, so the threads do not change the result.
void transport(const Machine& machine, const Body& body, const Views& views, const Interactions& water, const Transport& job, float* out) {
  const size_t tallies = size_t(2) * job.gridCount * views.rows * views.columns;
  share(machine, views.count, 0, [&](int view, float*) {
    std::fill_n(out + view * tallies, tallies, 0.f);
    Histories(body, views, view, water, job, out + view * tallies).run();
  });
}

}  // namespace shortarc
