from hmi.cli.main import main

main()
