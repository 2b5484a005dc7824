// One call of an operation, as ../operations.ts packs it, and what runs it.
#pragma once
#include <cstdint>
#include <cstring>
#include <functional>
#include <vector>

namespace shortarc {

struct Input {
  const float* values;
  int64_t size;
};

// A kernel takes its settings and inputs in order. Whatever does not fit leaves a `fault`, and nothing runs.
class Call {
 public:
  const char* fault = nullptr;

  // The first setting has a bit for each input that is given.
  Call(const int32_t* settings, int64_t count, const std::vector<Input>& inputs)
      : settings_(settings), settingsLeft_(count), inputs_(inputs) {
    given_ = integer();
  }

  int integer() {
    if (settingsLeft_-- > 0) return *settings_++;
    fault = "too few settings";
    return 0;
  }
  int length() {
    const int value = integer();
    if (value > 0) return value;
    fault = "a length is not positive";
    return 1;
  }
  float real() {
    const int32_t bits = integer();
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }
  const float* optional(int64_t size) {
    const bool given = given_ & 1;
    given_ >>= 1;
    if (!given) return nullptr;
    if (taken_ < inputs_.size() && inputs_[taken_].size == size) return inputs_[taken_++].values;
    fault = "an input has the wrong size";
    return nullptr;
  }
  const float* input(int64_t size) {
    if (!(given_ & 1)) fault = "an input is missing";
    return optional(size);
  }
  bool fits() {
    if (!fault && (settingsLeft_ > 0 || taken_ < inputs_.size())) fault = "too many settings or inputs";
    return !fault;
  }

 private:
  const int32_t* settings_;
  int64_t settingsLeft_;
  const std::vector<Input>& inputs_;
  uint32_t given_;
  size_t taken_ = 0;
};

struct Device {
  // Gives room for the result, of three lengths, or null.
  std::function<float*(const int*)> allocate;
  // On a processor: shares a count of teams out among threads, as ranges.
  std::function<void(int64_t, std::function<void(int64_t, int64_t)>)> share;
  // On a card: its `cudaStream_t`.
  void* stream = nullptr;
};

struct Operation {
  const char* name;
  void (*run)(Call&, const Device&);
};

std::vector<Operation> cpuOperations();
std::vector<Operation> gpuOperations();

}  // namespace shortarc
