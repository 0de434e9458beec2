// The peer that the kernel is measured against: one stimulus at a time, one tick at a time, until the state is dead
// or lies on a known cycle. It takes single-impulse lines and one kind of cell, and knows no particular network.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

namespace {

struct Network {
    int neurons, lines;
    const int32_t *pre, *post, *latency;
    const double *weight;
    int memory;  // ticks that an impulse is held; 0 for integer LIFs
    double threshold, alpha;
};

using State = std::vector<uint64_t>;

class Stepper {
  public:
    explicit Stepper(const Network &network)
        : net(network), slots(net.memory ? int(net.threshold) - 1 : 0), first_line(net.neurons + 1), drive(net.neurons) {
        line_words = (net.lines + net.neurons + 7) / 8;
        words = line_words + (net.memory ? (net.neurons * slots + 7) / 8 : net.neurons);
        for (int line = 0; line < net.lines; ++line) first_line[net.pre[line] + 1] = line + 1;  // sorted by source
        for (int j = 0; j < net.neurons; ++j) first_line[j + 1] = std::max(first_line[j + 1], first_line[j]);
        if (!net.memory) {
            per_level = 1 / std::log(net.alpha);
            rest = int(std::ceil(-28 * per_level));
            for (int n = 0; n <= rest; ++n) level.push_back(net.threshold * std::pow(net.alpha, n));
        }
    }

    // Returns whether the network is still alive.
    bool step(State &state, const int *triggers = nullptr, int tick = 0) {
        uint8_t *left = reinterpret_cast<uint8_t *>(state.data()), *fired = left + net.lines;
        const int lines = net.lines, neurons = net.neurons;
        for (uint8_t *at = left; (at = static_cast<uint8_t *>(std::memchr(at, 1, left + lines - at))); ++at)
            drive[net.post[at - left]] += net.weight[at - left];
        uint8_t alive = 0;
        for (int line = 0; line < lines; ++line) alive |= left[line] -= left[line] != 0;
        uint8_t *held = left + 8 * line_words;
        for (int slot = 0, all = neurons * slots; slot < all; ++slot) held[slot] -= held[slot] != 0;
        for (int j = 0; j < neurons; ++j) {
            const double arrived = fired[j] ? 0 : drive[j];
            drive[j] = 0;
            bool fires = net.memory ? arrived && bind(held + j * slots, int(arrived)) : charge(state[line_words + j], arrived);
            fires |= triggers && triggers[j] == tick;
            alive |= fired[j] = fires;
            if (!fires) continue;
            if (net.memory) std::fill_n(held + j * slots, slots, 0);
            else state[line_words + j] = 0;
            for (int line = first_line[j]; line < first_line[j + 1]; ++line)
                if (!left[line]) left[line] = net.latency[line];
        }
        return alive;
    }

    int words;

  private:
    bool bind(uint8_t *held, int arrived) const {
        if (arrived > slots || held[slots - arrived]) return true;
        for (int slot = slots - 1; slot >= 0; --slot) held[slot] = slot >= arrived ? held[slot - arrived] : net.memory + 1;
        return false;
    }

    // A voltage is (ticks to rest) << 32 | i.
    bool charge(uint64_t &code, double arrived) const {
        code = code >> 33 ? code - (1ull << 32) : 0;
        if (!arrived) return false;
        const double step = (1 - net.alpha) / 2e9;
        const double v = arrived + (code ? level[rest - (code >> 32)] * (net.alpha + step * uint32_t(code)) : 0);
        if (v >= net.threshold) return true;
        const int n = std::min(rest - 1, int(std::log(v / net.threshold) * per_level));
        code = uint64_t(rest - n) << 32 | uint32_t(std::clamp((v / level[n] - net.alpha) / step, 0.0, 2e9 - 1));
        return false;
    }

    const Network net;
    int slots, line_words, rest = 0;
    double per_level = 0;
    std::vector<int> first_line;
    std::vector<double> drive, level;
};

class KnownCycles {
  public:
    int find(const State &state) const {
        for (size_t at = place(state); buckets[at]; at = (at + 1) % buckets.size())
            if (states[buckets[at] - 1] == state) return regimes[buckets[at] - 1];
        return 0;
    }

    void add(const State &state, int regime) {
        states.push_back(state);
        regimes.push_back(regime);
        size_t from = states.size() - 1;
        if (4 * states.size() > buckets.size()) buckets.assign(2 * buckets.size(), 0), from = 0;
        for (; from < states.size(); ++from) {
            size_t at = place(states[from]);
            while (buckets[at]) at = (at + 1) % buckets.size();
            buckets[at] = from + 1;
        }
    }

  private:
    size_t place(const State &state) const {
        uint64_t hash = 0;
        for (uint64_t word : state) hash = (hash ^ word ^ hash >> 32) * 0x9E3779B97F4A7C15;
        return hash >> 32 & (buckets.size() - 1);
    }

    std::vector<State> states;
    std::vector<int> regimes;
    std::vector<uint32_t> buckets = std::vector<uint32_t>(1024);
};

}  // namespace

extern "C" void follow(const Network *network, int64_t stimuli, const int32_t *triggers, int32_t *regime, int32_t *relaxation) {
    Stepper stepper(*network);
    KnownCycles known;
    State state(stepper.words), start, mark;
    int regimes = 0;
    for (int64_t s = 0; s < stimuli; ++s, triggers += network->neurons) {
        std::fill(state.begin(), state.end(), 0);
        for (int tick = 0, last = *std::max_element(triggers, triggers + network->neurons); tick <= last; ++tick)
            stepper.step(state, triggers, tick);
        start = mark = state;
        int ticks = 0;
        while (!(regime[s] = known.find(state))) {
            ++ticks;
            if (!stepper.step(state)) break;
            if (state == mark) {  // Brent's method has found a new cycle: learn it, and start again
                ++regimes;
                do known.add(state, regimes), stepper.step(state);
                while (state != mark);
                state = start, ticks = 0;
            } else if (!(ticks & (ticks - 1))) {
                mark = state;
            }
        }
        relaxation[s] = ticks;
    }
}
