// Hosts that pass messages on. Each `habit` is one thing that ordinary OMNeT++ models do, and that a parallel run may
// or may not survive.

#include <omnetpp.h>

#include <cstdlib>
#include <fstream>
#include <map>
#include <string>

using namespace omnetpp;

/// Has no events, like INET's configurator.
class Registry : public cSimpleModule, public cListener
{
  public:
    long issued = 0;

    long issue()
    {
        Enter_Method("issue");
        return ++issued;
    }

  private:
    void initialize() override
    {
        if (par("listens"))
            getParentModule()->subscribe("passed", this);
    }

    void receiveSignal(cComponent *, simsignal_t, intval_t, cObject *) override { issued++; }
    void finish() override { recordScalar("issued", issued); }
};

struct Unregistered : cMessage
{
    Unregistered *dup() const override { return new Unregistered(*this); }
};

struct Unpacked : cMessage
{
    long weight = 0;
    Unpacked *dup() const override { return new Unpacked(*this); }
};

static long tickets, totalAtTheEnd;
static bool isAlarmed;
static std::map<int, long> ticketsByKind{{0, 0}};
static std::ofstream journal;

class Host : public cSimpleModule
{
    static inline int hostsMade = 0;

    std::string habit;
    long count = 0, sum = 0;
    cOutVector sums{"sum"};
    simsignal_t passed = registerSignal("passed");

    bool has(const char *name) const { return habit == name; }
    cModule *registry() const { return getModuleByPath("^.registry"); }

    void initialize() override
    {
        habit = par("habit").stdstringValue();
        sum = firstSum();
        if (has("file") && !journal.is_open())
            journal.open("journal.txt");
        if (has("one-way") && getIndex() == 0)
            scheduleAt(0, new cMessage);
        for (int i = 0; i < par("tokens").intValue(); i++)
            pass(newToken());
        if (par("period").doubleValue() > 0)
            scheduleAt(par("firstTick"), new cMessage);
    }

    long firstSum()
    {
        if (has("lookup"))
            return ++check_and_cast<Registry *>(registry())->issued;
        if (has("unchecked-lookup"))
            return ++static_cast<Registry *>(registry())->issued;
        if (has("first-call"))
            return static_cast<Registry *>(registry())->issue();
        if (has("neighbour"))
            return gate("out", 0)->getPathEndGate()->getOwnerModule()->getParentModule()->getIndex();
        if (has("parameter"))
            return registry()->par("size");
        return has("numbered") ? ++hostsMade : 0;
    }

    cMessage *newToken()
    {
        cMessage *token = has("own-class") ? new Unregistered : has("own-fields") ? new Unpacked : new cMessage;
        if (auto *weighed = dynamic_cast<Unpacked *>(token))
            weighed->weight = 3;
        if (has("control-info"))
            token->setControlInfo(new cNamedObject);
        return token;
    }

    void handleMessage(cMessage *message) override
    {
        const bool isSource = has("one-way") && message->isSelfMessage();
        for (volatile int i = isSource ? 6000 : 0; i < 8000; i = i + 1) {}
        count++;
        sum += valueOf(message);
        if (count % 500 == 0)
            sums.record(sum);
        if (has("file") && count % 500 == 0)
            journal << getFullName() << " has " << sum << std::endl;
        emit(passed, count);
        if (has("end") && getIndex() == 0 && count == 1000)
            endSimulation();
        if (has("error") && count == 1000)
            throw cRuntimeError("Host %d gives up", getIndex());

        if (isSource)
            scheduleAfter(50e-6, new cMessage);
        if (par("period").doubleValue() > 0)
            tick(message);
        else if (has("finite") && count > 1500 + 100 * getIndex())
            delete message;
        else
            pass(message);
    }

    long valueOf(const cMessage *message)
    {
        if (has("global"))
            return ++tickets;
        if (has("global-map"))
            return ++ticketsByKind[0];
        if (has("flag"))
            return isAlarmed = isAlarmed || (getIndex() == 0 && count == 1000);
        if (has("random"))
            return intrand(1000);
        if (has("rand"))
            return rand() % 1000;
        if (has("own-fields"))
            return static_cast<const Unpacked *>(message)->weight;
        if (has("setting")) {
            if (getIndex() == 0 && count == 1000)
                getParentModule()->par("rate") = 2;
            return getParentModule()->par("rate");
        }
        // The sum depends on the order in which the neighbours' messages arrive.
        if (has("order"))
            return count * (message->isSelfMessage() ? 1 : 2 + message->getKind());
        return par("step");
    }

    /// Each tick sends a message to every neighbour.
    void tick(cMessage *message)
    {
        if (!message->isSelfMessage()) {
            delete message;
            return;
        }
        for (int gate = 0; gate < gateSize("out"); gate++)
            send(new cMessage(nullptr, getIndex()), "out", gate);
        scheduleAfter(par("period"), message);
    }

    void pass(cMessage *message)
    {
        if (gateSize("out") > 0)
            sendDelayed(message, has("delayed") ? 1e-3 : 0, "out", count % gateSize("out"));
        else
            delete message;
    }

    void finish() override
    {
        recordScalar("count", count);
        recordScalar("sum", has("total") ? totalAtTheEnd += sum : sum);
        recordScalar("end", simTime());
    }
};

Define_Module(Registry);
Define_Module(Host);
Register_Class(Unpacked);
