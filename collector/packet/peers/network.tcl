# A wireless network in ns-2, with 802.11 at 2 Mbit/s over two rays. Nothing is traced, and no packet enters Tcl.
#
#   ns network.tcl ORDERS ROUTING NODES SIDE_M SECONDS FREQUENCY_HZ RANGE_M SENSE_RANGE_M
#
# ORDERS is a file of calls to the procedures below. The script prints how many packets were delivered.

lassign $argv orders routing count side seconds frequency range sense_range

# Both ranges must lie past the crossover distance, where the loss follows the fourth-power law.
proc threshold {metres} {
    expr {[Phy/WirelessPhy set Pt_] * pow(1.5 / $metres, 4)}
}
Phy/WirelessPhy set freq_ $frequency
Phy/WirelessPhy set RXThresh_ [threshold $range]
Phy/WirelessPhy set CSThresh_ [threshold $sense_range]
Mac/802_11 set dataRate_ 2Mb
Mac/802_11 set basicRate_ 1Mb

# Without the headers of other protocols a packet is a tenth of the size.
remove-all-packet-headers
add-packet-header IP LL Mac ARP AODV RTP

set ns [new Simulator]
$ns trace-all [open /dev/null w]
set topography [new Topography]
$topography load_flatgrid [expr {int($side) + 1}] [expr {int($side) + 1}]
create-god $count
$ns node-config -adhocRouting $routing -llType LL -macType Mac/802_11 -ifqType Queue/DropTail/PriQueue -ifqLen 50 \
    -antType Antenna/OmniAntenna -propType Propagation/TwoRayGround -phyType Phy/WirelessPhy \
    -channel [new Channel/WirelessChannel] -topoInstance $topography \
    -agentTrace OFF -routerTrace OFF -macTrace OFF -movementTrace OFF
set sinks {}

proc place {id x y} {
    global ns node goal
    set node($id) [$ns node]
    $node($id) random-motion 0
    $node($id) set X_ $x
    $node($id) set Y_ $y
    $node($id) set Z_ 0
    set goal($id) [list $x $y]
}

proc move {id start x y duration} {
    global ns node goal
    lassign $goal($id) from_x from_y
    $ns at $start "$node($id) setdest $x $y [expr {hypot($x - $from_x, $y - $from_y) / $duration}]"
    set goal($id) [list $x $y]
}

proc sink {} {
    lappend ::sinks [new Agent/LossMonitor]
    lindex $::sinks end
}

proc traffic {agent start interval bytes is_random} {
    set source [new Application/Traffic/CBR]
    $source set packetSize_ $bytes
    $source set interval_ $interval
    $source set random_ $is_random
    $source attach-agent $agent
    $::ns at $start "$source start"
}

proc flow {from to start interval bytes} {
    global ns node
    set udp [new Agent/UDP]
    set sink [sink]
    $ns attach-agent $node($from) $udp
    $ns attach-agent $node($to) $sink
    $ns connect $udp $sink
    traffic $udp $start $interval $bytes 0
}

# Each interval is from a half to one and a half times the mean.
proc beacons {mean_interval bytes} {
    foreach {id node} [array get ::node] {
        set udp [new Agent/UDP]
        $node attach $udp 1
        $node attach [sink] 2
        $udp set dst_addr_ -1
        $udp set dst_port_ 2
        traffic $udp [expr {rand() * $mean_interval}] $mean_interval $bytes 1
    }
}

proc finish {} {
    set delivered 0
    foreach sink $::sinks {
        incr delivered [$sink set npkts_]
    }
    puts "delivered $delivered"
    exit 0
}

expr {srand(1)}
source $orders
$ns at $seconds finish
$ns run
