// The standard library's queue, map and generator, and objects that point to each other.
#include "simval_recorder.h"

#include <map>
#include <memory>
#include <queue>
#include <random>
#include <vector>

struct Event
{
    uint64_t time;
    uint32_t node;
    std::vector<int> *route;
    simval_event cause;
    bool operator<(const Event& other) const { return time > other.time; }
};

static std::priority_queue<Event> agenda;
static std::map<int, long> owners;
static std::mt19937 engine;

static const std::vector<int>& delays()
{
    static const std::vector<int> table{10, 13, 17, 19};
    return table;
}

struct Host
{
    virtual ~Host() = default;

    virtual void receive(const Event& event, simval_event id)
    {
        sum += owners[event.route->back() % 5];
        owners[static_cast<int>(event.node) % 5] = sum % 9; // shared: owners coupling 6
        const auto choice = engine() % 4;                   // shared: engine random 6
        peer->congestion = sum % 3 + congestion;            // shared: Host::congestion coupling 6
        auto *route = new std::vector<int>{event.route->back(), static_cast<int>(event.node)};
        delete event.route;
        agenda.push({event.time + delays()[choice], (event.node + 1) % 6, route, id});
    }

    Host *peer = nullptr;
    long sum = 0, congestion = 0;
};

int main()
{
    std::vector<std::unique_ptr<Host>> hosts;
    for (uint32_t node = 0; node < 6; node++) {
        hosts.push_back(std::make_unique<Host>());
        agenda.push({node, node, new std::vector<int>{0}, SIMVAL_NO_CAUSE});
    }
    for (uint32_t node = 0; node < 6; node++)
        hosts[node]->peer = hosts[(node + 3) % 6].get();
    simval_recorder *recorder = simval_recorder_create("ring.rec", 0, nullptr);
    simval_log *log = simval_log_open(recorder);
    while (agenda.top().time < 3000) {
        const Event event = agenda.top();
        agenda.pop();
        hosts[event.node]->receive(event, simval_log_begin(log, event.node, event.time, event.cause));
    }
    simval_log_close(log);
    return simval_recorder_finish(recorder);
}
