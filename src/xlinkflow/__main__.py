from xlinkflow.cli import main

main()
