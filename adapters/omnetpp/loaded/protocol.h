// OMNeT++'s null message protocol, with what it lacks to give the sequential run's results:
//
// - An event runs only once every message of its time has arrived, and simultaneous events are sorted (see order.h).
// - A rank that reaches the time limit waits for the others. In OMNeT++ it stops them wherever they are.
// - A run with no time limit ends when no rank has events left. In OMNeT++ null messages would go on for ever.
// - A rank that gets no messages back cannot run so far ahead that MPI's buffer overflows.

#ifndef SIMVAL_OMNETPP_PROTOCOL_H
#define SIMVAL_OMNETPP_PROTOCOL_H

#include "../recorder/recording.h"
#include "order.h"

#include "sim/parsim/cnullmessageprot.h"
#include "sim/parsim/messagetags.h"

#include <dlfcn.h>

#include <climits>
#include <memory>

namespace simval {

enum { TAG_DONE = 2000, TAG_IDLE, TAG_PING, TAG_PONG };

constexpr int STAMP_WORDS = sizeof(Stamp) / sizeof(long long);

/// MPI, with a stamp added to each of the model's messages.
class Communications : public cParsimCommunications
{
  public:
    /// The stamp of the message that is sent next.
    Stamp stamp;
    /// Whether all ranks have ended the last run together.
    bool hasEndedInStep = false;

    void send(cCommBuffer *buffer, int tag, int rank) override
    {
        if (tag == TAG_CMESSAGE || tag == TAG_CMESSAGE_WITH_NULLMESSAGE) {
            long long words[STAMP_WORDS];
            memcpy(words, &stamp, sizeof words);
            buffer->pack(words, STAMP_WORDS);
        }
        mpi->send(buffer, tag, rank);
    }

    /// OMNeT++ sleeps for a second here, to let other ranks learn that the run is over.
    void shutdown() override
    {
        const auto finalize = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "MPI_Finalize"));
        if (hasEndedInStep && finalize)
            finalize();
        else
            mpi->shutdown();
    }

    void init(int ranks) override { mpi->init(ranks); }
    int getNumPartitions() const override { return mpi->getNumPartitions(); }
    int getProcId() const override { return mpi->getProcId(); }
    cCommBuffer *createCommBuffer() override { return mpi->createCommBuffer(); }
    void recycleCommBuffer(cCommBuffer *buffer) override { mpi->recycleCommBuffer(buffer); }
    bool receiveBlocking(int wanted, cCommBuffer *buffer, int& tag, int& rank) override { return mpi->receiveBlocking(wanted, buffer, tag, rank); }
    bool receiveNonblocking(int wanted, cCommBuffer *buffer, int& tag, int& rank) override { return mpi->receiveNonblocking(wanted, buffer, tag, rank); }

  private:
    std::unique_ptr<cParsimCommunications> mpi{check_and_cast<cParsimCommunications *>(createOne("omnetpp::cMPICommunications"))};
};

class Protocol : public cNullMessageProtocol
{
  public:
    /// What the protocol needs of the run. It is set before each one.
    struct Run
    {
        Order *order = nullptr;
        simval_table *table = nullptr;
        bool hasTimeLimit = false;
        /// For each configured generator, whether this rank's nodes have drawn from it.
        std::vector<char> drawn;
    } run;

    /// Whether a message from another rank is being delivered, which OMNeT++ announces like a send.
    bool isDelivering() const { return received != nullptr; }

    void startRun() override
    {
        cNullMessageProtocol::startRun();
        communications().hasEndedInStep = false;
        peers.assign(numSeg, Peer(numSeg));
        received = nullptr;
        hasNews = true;
        slowPeer = -1;
        // The protocol's own events come before the model's. A rank must promise a time before it waits for one.
        for (int rank = 0; rank < numSeg; rank++)
            if (rank != comm->getProcId()) {
                setPriority(segInfo[rank].eotEvent, SHRT_MIN);
                setPriority(segInfo[rank].eitEvent, SHRT_MIN + 1);
            }
    }

    /// Each rank has announced the end to the others, as OMNeT++ always does. That must not be left for the next run.
    void endRun() override
    {
        for (int left = count(&Peer::hasAnnouncedEnd, false) - 1; communications().hasEndedInStep && left > 0; left--) {
            int tag, rank;
            cCommBuffer *buffer = comm->createCommBuffer();
            comm->receiveBlocking(TAG_TERMINATIONEXCEPTION, buffer, tag, rank);
            comm->recycleCommBuffer(buffer);
        }
        cNullMessageProtocol::endRun();
    }

    cEvent *takeNextEvent() override
    {
        for (;;) {
            waitForSlowPeer();
            cEvent *event = cNullMessageProtocol::takeNextEvent();
            if (!event)
                return nullptr;
            event = run.order->firstOfItsTime(event);
            if (isTimeLimit(event))
                waitForAllRanks();
            if (!event->isStale())
                return event;
            delete event;
        }
    }

    void processOutgoingMessage(cMessage *message, const SendOptions& options, int rank, int module, int gate, void *data) override
    {
        communications().stamp = run.order->stamps.take(message);
        cNullMessageProtocol::processOutgoingMessage(message, options, rank, module, gate, data);
        own().sent[rank]++;
        countSend(rank);
    }

  protected:
    void sendNullMessage(int rank, simtime_t now) override
    {
        endIfAllAreIdle();
        // With no link to that rank, the first null message promised all time, and a second would overflow.
        if (segInfo[rank].lastEotSent == SimTime::getMaxTime()) {
            rescheduleEvent(segInfo[rank].eotEvent, SimTime::getMaxTime());
            if (now == SimTime::getMaxTime())
                receiveBlocking();
            return;
        }
        cNullMessageProtocol::sendNullMessage(rank, now);
        countSend(rank);
        waitForSlowPeer();
    }

    bool receiveBlocking() override
    {
        endIfAllAreIdle();
        simval_table_end(run.table);
        return cNullMessageProtocol::receiveBlocking();
    }

    void processReceivedMessage(cMessage *message, const SendOptions& options, int module, int gate, int rank) override
    {
        long long words[STAMP_WORDS];
        Stamp stamp;
        received->unpack(words, STAMP_WORDS);
        memcpy(static_cast<void *>(&stamp), words, sizeof stamp);
        run.order->stamps.set(message, stamp);
        own().received[rank]++;
        hasNews = true;
        cNullMessageProtocol::processReceivedMessage(message, options, module, gate, rank);
    }

    void processReceivedBuffer(cCommBuffer *buffer, int tag, int rank) override
    {
        Peer& peer = peers[rank];
        if (tag == TAG_DONE) {
            peer.isDone = true;
            peer.drawn.resize(run.drawn.size());
            buffer->unpack(peer.drawn.data(), static_cast<int>(peer.drawn.size()));
        }
        else if (tag == TAG_IDLE) {
            peer.wasIdle = true;
            buffer->unpack(peer.lastEventAt);
            buffer->unpack(peer.sent.data(), numSeg);
            buffer->unpack(peer.received.data(), numSeg);
        }
        else if (tag == TAG_PING) {
            if (!own().isDone)
                signal(TAG_PONG, rank);
        }
        else if (tag == TAG_PONG) {
            peer.pings--;
        }
        else if (tag == TAG_TERMINATIONEXCEPTION && peer.isDone && own().isDone) {
            peer.hasAnnouncedEnd = true;
        }
        else {
            received = buffer;
            cNullMessageProtocol::processReceivedBuffer(buffer, tag, rank);
            received = nullptr;
        }
    }

  private:
    /// A ping follows this many messages to a rank, and at most one may be unanswered when the next event begins.
    static constexpr uint64_t MESSAGES_PER_PING = 4096;

    /// What is known of a rank. This rank has an entry too.
    struct Peer
    {
        explicit Peer(int ranks) : sent(ranks), received(ranks) {}

        uint64_t messagesTo = 0;
        int pings = 0;
        bool isDone = false, hasAnnouncedEnd = false, wasIdle = false;
        /// From its last report of being idle. The counts are of the model's messages, by rank.
        SimTime lastEventAt;
        std::vector<long long> sent, received;
        std::vector<char> drawn;
    };

    Communications& communications() { return *static_cast<Communications *>(comm); }
    Peer& own() { return peers[comm->getProcId()]; }

    int count(bool Peer::*flag, bool value) const
    {
        return static_cast<int>(std::count_if(peers.begin(), peers.end(), [&](const Peer& peer) { return peer.*flag == value; }));
    }

    void setPriority(cMessage *event, short priority)
    {
        sim->getFES()->remove(event);
        event->setSchedulingPriority(priority);
        sim->getFES()->insert(event);
    }

    void signal(int tag, int rank)
    {
        cCommBuffer *buffer = comm->createCommBuffer();
        comm->send(buffer, tag, rank);
        comm->recycleCommBuffer(buffer);
    }

    void countSend(int rank)
    {
        if (++peers[rank].messagesTo % MESSAGES_PER_PING != 0 || peers[rank].isDone)
            return;
        signal(TAG_PING, rank);
        if (++peers[rank].pings > 1)
            slowPeer = rank;
    }

    void waitForSlowPeer()
    {
        while (slowPeer >= 0 && peers[slowPeer].pings > 1 && !peers[slowPeer].isDone)
            receiveBlocking();
        slowPeer = -1;
    }

    /// The channel counting method: the run is over if each rank has reported being idle, and by those reports every
    /// message that was sent was also received.
    void endIfAllAreIdle()
    {
        if (run.hasTimeLimit || own().isDone || sim->getFES()->getLength() > 2 * (numSeg - 1))
            return;
        if (std::exchange(hasNews, false)) {
            own().wasIdle = true;
            own().lastEventAt = sim->getSimTime();
            cCommBuffer *buffer = comm->createCommBuffer();
            buffer->pack(own().lastEventAt);
            buffer->pack(own().sent.data(), numSeg);
            buffer->pack(own().received.data(), numSeg);
            comm->broadcast(buffer, TAG_IDLE);
            comm->recycleCommBuffer(buffer);
        }
        SimTime end;
        for (int from = 0; from < numSeg; from++) {
            end = std::max(end, peers[from].lastEventAt);
            for (int to = 0; to < numSeg; to++)
                if (!peers[from].wasIdle || peers[from].sent[to] != peers[to].received[from])
                    return;
        }
        waitForAllRanks();
        sim->setSimTime(end);
        throw cTerminationException(E_ENDEDOK);
    }

    void waitForAllRanks()
    {
        own().isDone = true;
        own().drawn = run.drawn;
        cCommBuffer *buffer = comm->createCommBuffer();
        buffer->pack(run.drawn.data(), static_cast<int>(run.drawn.size()));
        comm->broadcast(buffer, TAG_DONE);
        comm->recycleCommBuffer(buffer);
        while (count(&Peer::isDone, false) > 0)
            receiveBlocking();
        communications().hasEndedInStep = true;
        for (size_t number = 0; number < run.drawn.size() && comm->getProcId() == 0; number++)
            if (std::count_if(peers.begin(), peers.end(), [&](const Peer& peer) { return peer.drawn[number]; }) > 1)
                fprintf(stderr, "warning: several ranks drew the same numbers from rng-%zu, which the trace did not show\n"
                                "help: do not use these results; run again with --simval-rank-independent=true\n", number);
    }

    std::vector<Peer> peers;
    cCommBuffer *received = nullptr;
    /// Whether this rank may have had events since it last reported being idle.
    bool hasNews = true;
    int slowPeer = -1;
};

namespace protocol_classes {
Register_Class(Communications);
Register_Class(Protocol);
}

}  // namespace simval

#endif
