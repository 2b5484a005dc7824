#include "leeway.h"

#include <cstring>

#include "share.h"

namespace shortarc {
namespace {

// Fixed parts make the sums the same with any number of threads.
constexpr int kPartPixels = 1024;

// Right to six digits. Unlike the library's, the compiler can do it for a whole vector.
inline float exponential(float value) {
  const float twos = std::min(std::max(value * 1.44269504f, -60.f), 60.f);
  const int whole = int(twos + 64.5f) - 64;
  const float x = (twos - whole) * 0.69314718f;
  const int32_t bits = (whole + 127) << 23;
  float power;
  std::memcpy(&power, &bits, sizeof power);
  return power * (1 + x * (1 + x * (1.f / 2 + x * (1.f / 6 + x * (1.f / 24 + x * (1.f / 120 + x * (1.f / 720)))))));
}

}  // namespace

void findLeeway(const Machine& machine, const float* logErrors, int pixels, int slices, float least, float mostUsual, float* out) {
  const int parts = (pixels + kPartPixels - 1) / kPartPixels;
  const auto forPixels = [&](auto body) {
    share(machine, parts, 0, [&](int part, float*) {
      for (int pixel = part * kPartPixels; pixel < std::min(pixels, (part + 1) * kPartPixels); pixel++)
        body(size_t(part) * slices, size_t(pixel) * slices);
    });
  };
  std::vector<float> sums(size_t(parts) * slices), squares(sums.size()), perUsual(slices);
  forPixels([=, sums = sums.data(), squares = squares.data()](size_t part, size_t line) {
    for (int z = 0; z < slices; z++) out[line + z] = exponential(logErrors[line + z]);
    for (int z = 0; z < slices; z++) sums[part + z] += out[line + z], squares[part + z] += out[line + z] * out[line + z];
  });
  for (int z = 0; z < slices; z++) {
    double sum = 0, square = 0;
    for (size_t at = z; at < sums.size(); at += slices) sum += sums[at], square += squares[at];
    perUsual[z] = 1 / std::min<float>(mostUsual, square / sum);
  }
  forPixels([=, perUsual = perUsual.data()](size_t, size_t line) {
    for (int z = 0; z < slices; z++) out[line + z] = std::min(std::max(out[line + z] * perUsual[z], least), 1.f);
  });
}

}  // namespace shortarc
