"""All that crosses between an agent, the coordinator and their hosts."""
