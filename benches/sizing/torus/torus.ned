// A square torus of routers for OMNeT++, in which packets walk at random.

simple Router
{
    parameters:
        int packets = default(3);
        int tableBytes = default(4096);
    gates:
        inout port[];
}

network Torus
{
    parameters:
        int side;
    submodules:
        router[side * side]: Router;
    connections:
        for row = 0..side - 1, for column = 0..side - 1 {
            router[row * side + column].port++ <--> { delay = 1ms; } <--> router[row * side + (column + 1) % side].port++;
            router[row * side + column].port++ <--> { delay = 1ms; } <--> router[(row + 1) % side * side + column].port++;
        }
}
