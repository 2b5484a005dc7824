// Runs recorded calls of the TensorFlow operations as a card might: teams, and the threads of each step, in any order.
// Every array is a heap block of its exact size, and starts as NaN if a kernel must write it before it reads it.
// A call is its name, its settings and its inputs, each after its length. Each result is written as it is.
#include <algorithm>
#include <cstdio>
#include <numeric>
#include <random>
#include <string>

#include "operations.h"

using namespace shortarc;

static std::minstd_rand chance;

static std::vector<int> shuffled(int64_t count) {
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), chance);
  return order;
}

struct Team {
  float* scratch;

  template <class Step> void each(int count, Step step) const {
    for (int k : shuffled(count)) step(k);
  }
};

struct Shuffling {
  template <class Body> static const char* launch(const Body& kernel, const Device&) {
    for (int team : shuffled(kernel.teams)) {
      std::vector<float> scratch(kernel.width * Body::kScratchPerThread, NAN);
      kernel(Team{scratch.data()}, kernel.runOf(team));
    }
    return nullptr;
  }
};

template <class Value> static std::vector<Value> readArray() {
  int32_t length = 0;
  std::vector<Value> values(fread(&length, 4, 1, stdin) ? length : 0);
  if (length && fread(values.data(), sizeof(Value), length, stdin) != values.size()) exit(2);
  return values;
}

int main(int, char** arguments) {
  chance.seed(std::stoi(arguments[1]));
  for (std::vector<char> name; !(name = readArray<char>()).empty();) {
    const std::vector<int32_t> settings = readArray<int32_t>();
    std::vector<std::vector<float>> arrays(__builtin_popcount(settings[0]));
    std::vector<Input> inputs;
    for (auto& array : arrays) array = readArray<float>(), inputs.push_back({array.data(), int64_t(array.size())});
    Call call(settings.data(), settings.size(), inputs);
    std::vector<float> result;
    Device device;
    device.allocate = [&](const int* shape) { return (result = std::vector<float>(shape[0] * shape[1] * shape[2], NAN)).data(); };
    for (const Operation& operation : operationsBy<Shuffling>()) {
      if (operation.name == std::string(name.begin(), name.end())) operation.run(call, device);
    }
    if (call.fault || result.empty()) return 3;
    fwrite(result.data(), sizeof(float), result.size(), stdout);
  }
}
