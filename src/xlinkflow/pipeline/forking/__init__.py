"""Local jobs as forks of one process, since importing its libraries is most of what a small job costs."""
