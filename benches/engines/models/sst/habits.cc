// Tokens hop around a ring of components. The parameter `habit` adds one thing that a parallel run may not survive.

#include <sst/core/sst_config.h>

#include <sst/core/component.h>
#include <sst/core/event.h>
#include <sst/core/link.h>

#include <cinttypes>
#include <csignal>

namespace Habits {

uint64_t hopsOfAll = 0;

class Token : public SST::Event
{
public:
    uint64_t value = 0;

    void serialize_order(SST::Core::Serialization::serializer& ser) override
    {
        Event::serialize_order(ser);
        SST_SER(value);
    }

    ImplementSerializable(Habits::Token)
};

/// It lacks ImplementSerializable, so another rank would get a Token without the stamp.
class StampedToken : public Token
{
public:
    uint64_t stamp = 7;
};

class Station : public SST::Component
{
public:
    SST_ELI_REGISTER_COMPONENT(Station, "habits", "station", SST_ELI_ELEMENT_VERSION(1, 0, 0), "Passes tokens on",
        COMPONENT_CATEGORY_UNCATEGORIZED)
    SST_ELI_DOCUMENT_PARAMS({ "habit", "What it does", "plain" }, { "work", "Multiplications in an event", "0" })
    SST_ELI_DOCUMENT_PORTS({ "left", "Tokens arrive here", {} }, { "right", "Tokens leave here", {} })

    Station(SST::ComponentId_t id, const SST::Params& params) :
        Component(id),
        habit(params.find<std::string>("habit", "plain")),
        work(params.find<unsigned>("work", 0)),
        hasHabit(habit != "plain"),
        sum(id)
    {
        configureLink("left", "1ns", new SST::Event::Handler<Station, &Station::hop>(this));
        right = configureLink("right", "1ns", new SST::Event::Handler<Station, &Station::hop>(this));
        if ( has("late-end") || has("stops-clock") ) registerClock("1GHz", new SST::Clock::Handler<Station, &Station::tick>(this));
        if ( !has("no-primary") && right ) {
            registerAsPrimaryComponent();
            primaryComponentDoNotEndSim();
        }
    }

    void setup() override
    {
        if ( right && !has("stops-clock") ) right->send(has("unserialisable") ? new StampedToken : new Token);
    }

    void finish() override
    {
        printf("%s: %" PRIu64 " hops, %" PRIu64 " ticks, sum %" PRIu64 "\n", getName().c_str(), hops, ticks, sum);
    }

private:
    bool has(const char* name) const { return hasHabit && habit == name; }

    void hop(SST::Event* event)
    {
        auto* token = static_cast<Token*>(event);
        for ( unsigned i = 0; i <= work; i++ )
            token->value = (token->value ^ (token->value >> 29)) * UINT64_C(0xbf58476d1ce4e5b9) + sum;
        if ( const auto* stamped = has("unserialisable") ? dynamic_cast<StampedToken*>(token) : nullptr ) sum += stamped->stamp;
        if ( has("global") ) sum += ++hopsOfAll;
        if ( has("rand") ) sum += static_cast<uint64_t>(rand());
        if ( has("crash") && hops == 50 ) raise(SIGSEGV);
        sum = (sum * 31 + token->value % 1000) % 1000003;
        hops++;
        right->send(sum % 5, token);
    }

    bool tick(SST::Cycle_t)
    {
        if ( ++ticks == 503 ) primaryComponentOKToEndSim();
        return ticks == 503 && has("stops-clock");
    }

    const std::string habit;
    const unsigned    work;
    const bool        hasHabit;
    SST::Link*        right = nullptr;
    uint64_t          sum, hops = 0, ticks = 0;
};

} // namespace Habits
