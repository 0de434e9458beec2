// The peer that the kernel is measured against: one stimulus at a time, one tick at a time, until the state is dead
// or lies on a known cycle. It takes one kind of cell, alike in all neurons, and knows no particular network.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

namespace {

struct Network {
    int neurons, lines;
    const int32_t *pre, *post, *latency;  // sorted by source
    const double *weight, *constants;
};

using State = std::vector<uint64_t>;

// Binding neurons or integer LIFs, on lines that hold one impulse.
class Clocks {
  public:
    Clocks(const Network &network, bool binding)
        : net{network, binding ? int(network.constants[1]) : 0, network.constants[0], network.constants[1]},
          slots(net.memory ? int(net.threshold) - 1 : 0), first_line(net.neurons + 1), drive(net.neurons) {
        line_words = (net.lines + net.neurons + 7) / 8;
        words = line_words + (net.memory ? (net.neurons * slots + 7) / 8 : net.neurons);
        for (int line = 0; line < net.lines; ++line) first_line[net.pre[line] + 1] = line + 1;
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

    bool fired(const State &) const { return true; }  // of a state on a cycle, which always has a spike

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

    struct : Network {
        int memory;  // ticks that an impulse is held; 0 for integer LIFs
        double threshold, alpha;
    } const net;
    int slots, line_words, rest = 0;
    double per_level = 0;
    std::vector<int> first_line;
    std::vector<double> drive, level;
};

struct Loihi {
    struct Variables {
        int32_t u, v, resting;
    };
    static constexpr int bytes = sizeof(Variables), half = 1 << 23;
    const int decay_u, decay_v, threshold, refractory, bias;

    explicit Loihi(const double *c) : decay_u(c[0]), decay_v(c[1]), threshold(c[2]), refractory(c[3]), bias(c[4]) {}

    bool step(void *held, int drive, bool, bool triggered, bool integrates) const {
        auto &[u, v, resting] = *static_cast<Variables *>(held);
        if (integrates) {
            u = ((shrunk(u, decay_u) + 64 * drive + half) & (2 * half - 1)) - half;
            if (resting) --resting;
            else v = std::clamp(shrunk(v, decay_v) + u + bias, 1 - half, half - 1);
        }
        const bool fires = triggered || v > 64 * threshold;
        if (fires) v = 0, resting = refractory - 1;
        return fires;
    }

    static int shrunk(int64_t value, int decay) { return int(value * (4096 - decay) / 4096); }
};

struct Threshold {
    static constexpr int bytes = 0;
    const int threshold;

    explicit Threshold(const double *constants) : threshold(constants[0]) {}

    bool step(void *, int drive, bool fired, bool triggered, bool integrates) const {
        return triggered | (integrates & (drive + fired > threshold));
    }
};

// Cells with inhibition, on lines of up to 8 ticks: a byte for each neuron says on which of the last ticks it fired.
template <class Cell>
class Histories {
  public:
    explicit Histories(const Network &network)
        : history_words((network.neurons + 7) / 8), words(history_words + (network.neurons * Cell::bytes + 7) / 8),
          neurons(network.neurons), cell(network.constants), inputs(neurons), kept(neurons, 1), drive(neurons) {
        for (int line = 0; line < network.lines; ++line) {
            inputs[network.post[line]].push_back({network.pre[line], network.latency[line] - 1, int(network.weight[line])});
            kept[network.pre[line]] |= (1 << network.latency[line]) - 1;
        }
    }

    bool step(State &state, const int *triggers = nullptr, int tick = 1) {
        uint8_t *history = reinterpret_cast<uint8_t *>(state.data()), *held = history + 8 * history_words;
        const int count = neurons;
        for (int j = 0; j < count; ++j) {
            int sum = 0;
            for (const Input &line : inputs[j]) sum += line.weight * (history[line.pre] >> line.age & 1);
            drive[j] = sum;
        }
        for (int j = 0; j < count; ++j) {
            const bool triggered = triggers && triggers[j] == tick;
            const bool fires = cell.step(held + j * Cell::bytes, drive[j], history[j] & 1, triggered, tick > 0);
            history[j] = (history[j] << 1 | fires) & kept[j];
        }
        return true;
    }

    bool fired(const State &state) const {
        return std::any_of(state.begin(), state.begin() + history_words, [](uint64_t word) { return word != 0; });
    }

    const int history_words, words;

  private:
    struct Input {
        int pre, age, weight;
    };
    const int neurons;
    const Cell cell;
    std::vector<std::vector<Input>> inputs;
    std::vector<int> kept, drive;
};

constexpr int UNKNOWN = -1;

class KnownCycles {
  public:
    int find(const State &state) const {
        for (size_t at = place(state); buckets[at]; at = (at + 1) % buckets.size())
            if (states[buckets[at] - 1] == state) return regimes[buckets[at] - 1];
        return UNKNOWN;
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

struct Runs {
    int64_t count;
    const int32_t *triggers;
    int32_t *regime, *relaxation;
};

template <class Stepper>
void follow(Stepper stepper, int neurons, const Runs &runs) {
    KnownCycles known;
    State state(stepper.words), start, mark;
    int regimes = 0;
    for (int64_t run = 0; run < runs.count; ++run) {
        const int32_t *triggers = runs.triggers + run * neurons;
        std::fill(state.begin(), state.end(), 0);
        for (int tick = 0, last = std::max(*std::max_element(triggers, triggers + neurons), 0); tick <= last; ++tick)
            stepper.step(state, triggers, tick);
        start = mark = state;
        int ticks = 0, regime;
        while ((regime = known.find(state)) == UNKNOWN) {
            ++ticks;
            if (!stepper.step(state)) break;
            if (state == mark) {  // Brent's method has found a new cycle: learn it, and start again
                bool spikes = false;
                do spikes |= stepper.fired(state), stepper.step(state);
                while (state != mark);
                const int number = spikes ? ++regimes : 0;
                do known.add(state, number), stepper.step(state);
                while (state != mark);
                state = mark = start, ticks = 0;
            } else if (!(ticks & (ticks - 1))) {
                mark = state;
            }
        }
        runs.regime[run] = std::max(regime, 0), runs.relaxation[run] = ticks;
    }
}

}  // namespace

extern "C" {
void binding(const Network *net, const Runs *runs) { follow(Clocks(*net, true), net->neurons, *runs); }
void intlif(const Network *net, const Runs *runs) { follow(Clocks(*net, false), net->neurons, *runs); }
void loihi(const Network *net, const Runs *runs) { follow(Histories<Loihi>(*net), net->neurons, *runs); }
void threshold(const Network *net, const Runs *runs) { follow(Histories<Threshold>(*net), net->neurons, *runs); }
}
